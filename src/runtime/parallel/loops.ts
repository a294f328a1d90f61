import { MessageChannel, receiveMessageOnPort, Worker, type MessagePort } from 'node:worker_threads';
import type { Module } from '../../dml/modules.ts';
import { ScriptError } from '../../errors.ts';
import { packageFile } from '../../package-files.ts';
import type { Isolation } from './isolate.ts';
import type { Order, Report } from './job.ts';
import type { Journal } from './journal.ts';

interface Helper {
  readonly worker: Worker;
  readonly port: MessagePort;
  /** The loops that it has been told of. */
  readonly loops: Set<Isolation>;
}

/** What the `parfor` loops of one context share: worker threads, each with a runtime of its own. */
export class Loops {
  /** Set while this thread runs iterations ahead of their turn. */
  journal: Journal | undefined;
  private readonly helpers: Helper[] = [];
  private readonly numbers = new Map<Isolation, number>();
  private jobs = 0;
  private readonly surroundings: (root: Module) => unknown;

  /** `surroundings` gives the plain data from which a worker makes a context like this one. */
  constructor(surroundings: (root: Module) => unknown) {
    this.surroundings = surroundings;
  }

  get hasWorkers(): boolean {
    return this.helpers.length > 0;
  }

  /** A file cannot be held back as a printed line is, so an iteration that writes one must wait for its turn. */
  beforeWrite(): void {
    if (this.journal) throw new ScriptError('it writes files');
  }

  nextJobId(): number {
    return ++this.jobs;
  }

  /** Nothing waits for a worker to start: until it does, or if it never does, the other threads take its share. */
  post(workers: number, root: Module, isolation: Isolation, order: Pick<Order, 'job' | 'inputs'>): void {
    if (!this.numbers.has(isolation)) this.numbers.set(isolation, this.numbers.size);
    while (this.helpers.length < workers) {
      const { port1, port2 } = new MessageChannel();
      const options = { workerData: port2, transferList: [port2], execArgv: [] };
      const worker = new Worker(packageFile('dist/parfor-worker.js'), options);
      worker.on('error', () => {}).unref();
      this.helpers.push({ worker, port: port1, loops: new Set() });
    }
    for (const { port, loops } of this.helpers.slice(0, workers)) {
      const setup = loops.has(isolation) ? undefined : { ...isolation, surroundings: this.surroundings(root) };
      port.postMessage({ ...order, loop: this.numbers.get(isolation)!, setup } satisfies Order);
      loops.add(isolation);
    }
  }

  *received(): Generator<Report> {
    for (const { port } of this.helpers) {
      for (let next; (next = receiveMessageOnPort(port));) yield next.message;
    }
  }

  /** Ends the workers. A later loop starts new ones. */
  close(): void {
    for (const { worker, port } of this.helpers.splice(0)) {
      port.close();
      void worker.terminate();
    }
  }
}
