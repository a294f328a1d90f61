import { BlasJob } from '../jobs';

/** Imported, as `blas.callBlas`. */
declare function callBlas(call: usize): void;

export function runCalls(job: BlasJob, first: usize, end: usize): void {
  for (let unit = first; unit < end; unit++) callBlas(job.calls + unit * job.callBytes);
}
