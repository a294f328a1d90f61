/** A worker's side of a `parfor`. */
import type { MessagePort } from 'node:worker_threads';
import { Program } from '../compiler/program.ts';
import type { Context } from '../context.ts';
import type { Module } from '../../dml/modules.ts';
import { Device } from '../kernels/device.ts';
import { IsolatedBody } from './isolate.ts';
import {
  claimChunk,
  countWaiting,
  hasChunksLeft,
  isBackedUp,
  REPORTS,
  roundsOf,
  stop,
  type Job,
  type Order,
  type Report,
} from './job.ts';
import { mapValues, releaseEntries } from './journal.ts';
import { packer, unpacker } from './transfer.ts';

const PAUSE_MILLISECONDS = 2;

interface Compiled {
  readonly body: IsolatedBody;
  readonly context: Context;
}

function runChunk(port: MessagePort, job: Job, chunk: number, { body, context }: Compiled): void {
  const report = (fields: Pick<Report, 'entries' | 'bytes'>): void =>
    port.postMessage({ job: job.id, chunk, ...fields });
  try {
    const { entries, bytes } = body.run(job.range, ...roundsOf(job, chunk));
    try {
      for (const [text, count] of context.statistics?.take().notes ?? []) {
        for (let i = 0; i < count; i++) entries.push({ kind: 'note', text });
      }
      countWaiting(job, bytes, 1);
      report({ entries: mapValues(entries, packer()), bytes });
    } finally {
      releaseEntries(entries);
    }
  } catch {
    // The calling thread runs the chunk again in its turn, and meets the error itself if it is the script's.
    stop(job);
    report({ bytes: 0 });
  }
  Atomics.add(job.control, REPORTS, 1);
  Atomics.notify(job.control, REPORTS);
}

function work(port: MessagePort, { job, inputs }: Order, compiled: Compiled): void {
  const unpack = unpacker();
  compiled.body.begin(inputs.map((input) => (input === undefined ? undefined : unpack(input))));
  try {
    while (hasChunksLeft(job)) {
      if (isBackedUp(job)) {
        Atomics.wait(job.control, REPORTS, Atomics.load(job.control, REPORTS), PAUSE_MILLISECONDS);
        continue;
      }
      const chunk = claimChunk(job);
      if (chunk !== undefined) runChunk(port, job, chunk, compiled);
    }
  } finally {
    compiled.body.end();
  }
}

/** Answers orders until the thread is ended. `open` makes what the calling thread's `Loops` describes. */
export function serve(port: MessagePort, open: (surroundings: never) => { root: Module; context: Context }): void {
  const setups = new Map<number, NonNullable<Order['setup']>>();
  const loops = new Map<number, Compiled>();
  port.on('message', (order: Order) => {
    if (order.setup) setups.set(order.loop, order.setup);
    if (!hasChunksLeft(order.job)) return;
    if (!loops.has(order.loop)) {
      const setup = setups.get(order.loop)!;
      const { root, context } = open(setup.surroundings as never);
      loops.set(order.loop, { context, body: new IsolatedBody(setup, new Program(root, context), context) });
    }
    const compiled = loops.get(order.loop)!;
    new Device(order.job.device).run(() => work(port, order, compiled));
  });
}
