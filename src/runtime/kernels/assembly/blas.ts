/** Imported, as `blas.callBlas`. */
declare function callBlas(call: usize): void;

/** A unit is a call. */
@unmanaged
export class BlasJob {
  calls: usize;
  callBytes: usize;
}

export function runCalls(job: BlasJob, first: usize, end: usize): void {
  for (let unit = first; unit < end; unit++) callBlas(job.calls + unit * job.callBytes);
}
