/** Reads and writes a long table on threads of their own, while this one scores it. */
import { on } from 'node:events';
import { Worker } from 'node:worker_threads';
import { InputError } from '../../errors.ts';
import { packageFile } from '../../package-files.ts';
import type { Field, TableColumn } from './columns.ts';
import type { Batch } from './part.ts';
import { packColumns, unpackColumns, type Order, type Reading, type Report } from './thread-messages.ts';
import type { Destination } from './writer.ts';

/** So many batches may be on their way, which bounds the memory. */
const BATCHES_AHEAD = 3;

/** It does one job. Make it early, since it takes some 50 ms to start, and close it in any case. */
export class TableThread {
  /** How long it worked, once its job is done. */
  milliseconds: number | undefined;
  // V8 need not reserve hundreds of megabytes for its code.
  readonly #worker = new Worker(packageFile('dist/table-worker.js'), {
    execArgv: [],
    resourceLimits: { codeRangeSizeMb: 32 },
  });
  readonly #reports = on(this.#worker, 'message') as AsyncIterator<[Report]>;
  #unanswered = 0;

  #send(order: Order, buffers?: ArrayBuffer[]): void {
    this.#worker.postMessage(order, buffers);
  }

  async #receive(): Promise<Exclude<Report, { kind: 'refused' }>> {
    const [report] = (await this.#reports.next()).value as [Report];
    if (report.kind === 'refused') throw new InputError(report.message);
    if (report.kind === 'done') this.milliseconds = report.milliseconds;
    return report;
  }

  async *read(reading: Reading): AsyncGenerator<Batch> {
    this.#send({ kind: 'read', ...reading });
    for (let i = 0; i < BATCHES_AHEAD; i++) this.#send({ kind: 'more' });
    for (let report; (report = await this.#receive()).kind === 'batch';) {
      this.#send({ kind: 'more' });
      yield { ...report.batch, columns: unpackColumns(report.columns) };
    }
  }

  create(destination: Destination, fields: readonly Field[]): void {
    this.#send({ kind: 'create', destination, fields });
  }

  async write(own: readonly TableColumn[]): Promise<void> {
    const [columns, buffers] = packColumns(own);
    this.#send({ kind: 'write', columns }, buffers);
    // The batches of results are a quarter of those that are read.
    for (this.#unanswered++; this.#unanswered > 4 * BATCHES_AHEAD; this.#unanswered--) await this.#receive();
  }

  async finish(): Promise<void> {
    this.#send({ kind: 'finish' });
    while ((await this.#receive()).kind !== 'done');
  }

  async close(): Promise<void> {
    await this.#worker.terminate();
  }
}
