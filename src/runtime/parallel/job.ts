/** What the threads of one run of a `parfor` share. Its rounds are cut into chunks, which each thread claims in turn. */
import type { LoopRange } from '../compiler/loop-range.ts';
import type { DeviceOptions } from '../kernels/device.ts';
import type { Isolation } from './isolate.ts';
import { MOST_BYTES_IN_WAITING, type Entry } from './journal.ts';
import type { Packed } from './transfer.ts';

/** Positions in a job's `control`. */
const NEXT_CHUNK = 0;
const KILOBYTES_IN_WAITING = 1;
const STOPPED = 2;
export const REPORTS = 3;

export interface Job {
  readonly id: number;
  readonly range: LoopRange;
  /** The first round to run, and how many make a chunk. */
  readonly first: number;
  readonly chunkSize: number;
  /** Each thread's share of the machine. */
  readonly device: DeviceOptions;
  readonly control: Int32Array;
}

export interface Order {
  readonly job: Job;
  /** The loop's number. What a worker needs to compile it comes with the first order only. */
  readonly loop: number;
  readonly setup?: Isolation & { readonly surroundings: unknown };
  readonly inputs: readonly (Packed | undefined)[];
}

/** A chunk that failed has no entries. */
export interface Report<V = Packed> {
  readonly job: number;
  readonly chunk: number;
  readonly entries?: readonly Entry<V>[];
  readonly bytes: number;
}

export function newControl(): Int32Array {
  return new Int32Array(new SharedArrayBuffer(4 * (REPORTS + 1)));
}

export function chunkCount({ range, first, chunkSize }: Job): number {
  return Math.ceil((range.count - first) / chunkSize);
}

export function roundsOf({ range, first, chunkSize }: Job, chunk: number): [first: number, end: number] {
  return [first + chunk * chunkSize, Math.min(first + (chunk + 1) * chunkSize, range.count)];
}

export function hasChunksLeft(job: Job): boolean {
  return Atomics.load(job.control, STOPPED) === 0 && Atomics.load(job.control, NEXT_CHUNK) < chunkCount(job);
}

export function claimChunk(job: Job): number | undefined {
  const chunk = hasChunksLeft(job) ? Atomics.add(job.control, NEXT_CHUNK, 1) : Infinity;
  return chunk < chunkCount(job) ? chunk : undefined;
}

/** No further chunk is handed out. */
export function stop({ control }: Job): void {
  Atomics.store(control, STOPPED, 1);
}

/** Counts results that wait for earlier chunks, or with `sign` -1 that no longer do. */
export function countWaiting({ control }: Job, bytes: number, sign: 1 | -1): void {
  Atomics.add(control, KILOBYTES_IN_WAITING, sign * Math.ceil(bytes / 1024));
}

/** Whether so much waits to be merged that no thread should make more. */
export function isBackedUp({ control }: Job): boolean {
  return Atomics.load(control, KILOBYTES_IN_WAITING) > MOST_BYTES_IN_WAITING / 1024;
}
