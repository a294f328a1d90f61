/** Runs kernels synchronously, on the calling thread and on workers that share its heap. */
import { Worker } from 'node:worker_threads';
import { addressSpaceLeft } from '../../address-space.ts';
import { blasForWorkers, WORKER_CALLER } from './blas-library.ts';
import { currentDevice } from './device.ts';
import { heap, PAGE_BYTES } from './heap.ts';
import { writeJob, type FieldsOf, type Kernel } from './job-layouts.ts';
import { loadKernels, type Kernels } from './module.ts';
import {
  CONTROL_BYTES,
  MEMORY_PAGES,
  SCRATCH_BYTES,
  TASKS,
  UNCLAIMED_TASKS,
  UNFINISHED_TASKS,
  UNITS,
  WORKER_FAILED,
} from './protocol.ts';
import { allocateWorkspace } from './workspace.ts';

export interface Job<K extends Kernel> {
  readonly kernel: K;
  readonly fields: FieldsOf<K>;
  /** How many independent pieces the work has. */
  readonly units: number;
  /** The whole job's cost, in multiply-adds or what takes as long. */
  readonly cost: number;
}

/** The cost of reading a cell from memory and writing another. */
export const CELL_COST = 8;
/** Some 20 microseconds. Smaller tasks cost more to hand over than they save. */
export const TASK_COST = 2 ** 18;

const TASKS_PER_THREAD = 32;
/** A worker takes some 20 ms to start, so each waits until the work so far has taken about as much longer. */
const COST_BEFORE_A_WORKER = 2 ** 27;
/** No task runs nearly this long, so a pool in which none ends has lost a thread. */
const STALL_SECONDS = 120;
/** A worker compiles next to no JavaScript, and V8 would reserve hundreds of megabytes for it. */
const WORKER_LIMITS = { codeRangeSizeMb: 16 };
/** V8 aborts the process if a worker finds no address space. Each takes under a quarter of this, most of it for malloc. */
const ADDRESS_SPACE_A_WORKER = 2 ** 29;

/** All that a worker runs. It stays inside `serve`, asleep when there is no task, until the process ends. */
const WORKER_SOURCE = `
  const { module, memory, control, scratch, blas } = require('node:worker_threads').workerData;
  ${WORKER_CALLER}
  const kernels = new WebAssembly.Instance(module, { env: { memory }, blas: { callBlas } }).exports;
  try {
    kernels.serve(control, scratch);
  } finally {
    const ints = new Int32Array(memory.buffer, control);
    Atomics.store(ints, ${WORKER_FAILED / 4}, 1);
    Atomics.notify(ints, ${UNFINISHED_TASKS / 4});
  }`;

interface Pool {
  readonly control: number;
  /** The control block as integers. */
  readonly ints: Int32Array;
  readonly scratch: number;
  readonly workers: Worker[];
  /** Fewer than the device asks for, where the system allows no more. */
  threads: number;
  costSoFar: number;
}

let kernels: Kernels | undefined;
/** Devices with the same number of threads share their workers. The index is that number. */
const pools: (Pool | undefined)[] = [];

export function threadCount(): number {
  return currentDevice().threads;
}

export function runJob<K extends Kernel>({ kernel, fields, units, cost }: Job<K>): void {
  if (units === 0) return;
  const { module, entries } = (kernels ??= loadKernels());
  const threads = threadCount();
  const current = (pools[threads] ??= createPool(threads));
  const { control, ints, scratch } = current;
  writeJob(kernel, fields, ints);
  const tasks = Math.min(units, Math.floor(cost / TASK_COST), threads * TASKS_PER_THREAD);
  if (tasks <= 1) return entries.runUnits(control, 0, units, scratch);

  current.costSoFar += cost;
  startWorkers(current, module, Math.min(tasks - 1, Math.floor(current.costSoFar / COST_BEFORE_A_WORKER)));
  ints[TASKS / 4] = tasks;
  ints[UNITS / 4] = units;
  ints[MEMORY_PAGES / 4] = heap().doubles.byteLength / PAGE_BYTES;
  Atomics.store(ints, UNFINISHED_TASKS / 4, tasks);
  Atomics.store(ints, UNCLAIMED_TASKS / 4, tasks);
  Atomics.notify(ints, UNCLAIMED_TASKS / 4, tasks - 1);
  try {
    entries.join(control, scratch);
    awaitWorkers(ints);
  } catch (error) {
    abandon(current);
    pools[threads] = undefined;
    throw error;
  }
}

function createPool(threads: number): Pool {
  const control = allocateWorkspace(CONTROL_BYTES);
  const ints = new Int32Array(heap().memory.buffer, control, CONTROL_BYTES / 4).fill(0);
  return { control, ints, scratch: allocateWorkspace(SCRATCH_BYTES), workers: [], threads, costSoFar: 0 };
}

/** Nothing waits for a worker to start: until it does, or if it never does, the other threads take its share. */
function startWorkers(pool: Pool, module: WebAssembly.Module, wanted: number): void {
  const { control, workers } = pool;
  if (wanted > 0 && workers.length === 0 && pool.threads > 1) {
    pool.threads = Math.min(pool.threads, 1 + Math.max(0, Math.floor(addressSpaceLeft() / ADDRESS_SPACE_A_WORKER)));
  }
  while (workers.length < Math.min(wanted, pool.threads - 1)) {
    const scratch = allocateWorkspace(SCRATCH_BYTES);
    const workerData = { module, memory: heap().memory, control, scratch, blas: blasForWorkers() };
    try {
      const options = { eval: true, workerData, execArgv: [], env: {}, resourceLimits: WORKER_LIMITS };
      const worker = new Worker(WORKER_SOURCE, options);
      // A failure that matters reaches the caller through the control block, long before this event.
      worker.on('error', () => {}).unref();
      workers.push(worker);
    } catch {
      // The system or Node's permission model allows no more threads.
      pool.threads = workers.length + 1;
    }
  }
}

/** Counts waits, not the time of day, so that a suspended process does not look stalled when it resumes. */
function awaitWorkers(ints: Int32Array): void {
  for (let idleSeconds = 0; idleSeconds < STALL_SECONDS;) {
    const unfinished = Atomics.load(ints, UNFINISHED_TASKS / 4);
    if (unfinished === 0) return;
    if (Atomics.load(ints, WORKER_FAILED / 4) !== 0) break;
    Atomics.wait(ints, UNFINISHED_TASKS / 4, unfinished, 1000);
    idleSeconds = Atomics.load(ints, UNFINISHED_TASKS / 4) === unfinished ? idleSeconds + 1 : 0;
  }
  throw new Error('a worker thread died in the middle of a computation; the next call starts new workers');
}

/** Its control block and scratch are never freed, since its workers take a moment to stop. */
function abandon({ ints, workers }: Pool): void {
  Atomics.store(ints, UNCLAIMED_TASKS / 4, 0);
  for (const worker of workers) void worker.terminate();
}
