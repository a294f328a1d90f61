/** The calling thread's side of a `parfor`: it runs chunks as the workers do, and merges all results in order. */
import type { IsolatedBody } from './isolate.ts';
import {
  chunkCount,
  claimChunk,
  countWaiting,
  isBackedUp,
  REPORTS,
  roundsOf,
  stop,
  type Job,
  type Report,
} from './job.ts';
import { mapValues, releaseEntries } from './journal.ts';
import type { Loops } from './loops.ts';
import type { Merger } from './merge.ts';
import { unpacker } from './transfer.ts';
import type { Held } from '../values.ts';

/** A worker that runs out of memory ends without a word. That shows as seconds in which the process does nothing. */
const MOST_IDLE_SECONDS = 3;
const MOST_MICROSECONDS_WHEN_IDLE = 5000;
/** Once merging has taken this long, and longer than this thread's iterations, the loop is faster in order. */
const MERGING_MILLISECONDS = 50;

export interface Outcome {
  /** The rounds before this one are done. The caller runs the rest in order. */
  readonly next: number;
  /** How many of them workers ran. */
  readonly helped: number;
  /** A variable through which iterations turned out to depend on each other. */
  readonly dependency?: string;
  readonly reason?: string;
}

/** False if the workers have gone silent. */
function awaitReport({ control }: Job, seen: number): boolean {
  for (let idleSeconds = 0; idleSeconds < MOST_IDLE_SECONDS;) {
    const before = process.cpuUsage();
    if (Atomics.wait(control, REPORTS, seen, 1000) !== 'timed-out') return true;
    const { user, system } = process.cpuUsage(before);
    idleSeconds = user + system > MOST_MICROSECONDS_WHEN_IDLE ? 0 : idleSeconds + 1;
  }
  return false;
}

export function coordinate(job: Job, loops: Loops, body: IsolatedBody, merger: Merger): Outcome {
  const finished = new Map<number, Report<Held> & { readonly byWorker?: true }>();
  const spent = { working: 0, merging: 0 };
  let [head, helped] = [0, 0];
  const outcome = (more?: Partial<Outcome>): Outcome => ({
    next: Math.min(roundsOf(job, head)[0], job.range.count),
    helped,
    ...more,
  });

  function runOwn(chunk: number): void {
    try {
      const { entries, bytes } = body.run(job.range, ...roundsOf(job, chunk));
      countWaiting(job, bytes, 1);
      finished.set(chunk, { job: job.id, chunk, entries, bytes });
    } catch {
      stop(job);
      finished.set(chunk, { job: job.id, chunk, bytes: 0 });
    }
  }

  /** Gives an outcome if the loop cannot go on in parallel. */
  function mergeFinished(): Outcome | undefined {
    for (const report of loops.received()) {
      if (report.job !== job.id) continue;
      const entries = report.entries && mapValues(report.entries, unpacker());
      finished.set(report.chunk, { ...report, entries, byWorker: true });
    }
    for (let report; (report = finished.get(head)); head++) {
      if (!report.entries) return outcome({ reason: 'an iteration failed, wrote a file or needed much memory' });
      const dependency = merger.staleRead(report.entries);
      if (dependency !== undefined) return outcome({ dependency });
      merger.apply(report.entries);
      finished.delete(head);
      releaseEntries(report.entries);
      countWaiting(job, report.bytes, -1);
      const [first, end] = roundsOf(job, head);
      if (report.byWorker) helped += end - first;
    }
    return head === chunkCount(job) ? outcome() : undefined;
  }

  try {
    for (;;) {
      const seen = Atomics.load(job.control, REPORTS);
      const start = performance.now();
      const ended = mergeFinished();
      if (ended) return ended;
      const merged = performance.now();
      spent.merging += merged - start;
      if (spent.merging > Math.max(MERGING_MILLISECONDS, spent.working)) {
        return outcome({ reason: 'merging took longer than its iterations' });
      }
      const chunk = isBackedUp(job) ? undefined : claimChunk(job);
      if (chunk !== undefined) runOwn(chunk);
      else if (!awaitReport(job, seen)) return outcome({ reason: 'a thread ran out of memory' });
      spent.working += performance.now() - merged;
    }
  } finally {
    stop(job);
    for (const { entries = [] } of finished.values()) releaseEntries(entries);
    // What a worker still runs is no longer wanted and might never end, and the rest of the loop may need its memory.
    if (head < chunkCount(job)) loops.close();
  }
}
