/** A thread that reads a table or writes one, as threads.ts tells it. */
import { parentPort } from 'node:worker_threads';
import { InputError } from '../../errors.ts';
import { heapKeeper } from '../../heap-keeper.ts';
import type { Batch } from './part.ts';
import { openSources } from './reader.ts';
import { packColumns, unpackColumns, type Order, type Report } from './thread-messages.ts';
import { writerTo, type TableWriter } from './writer.ts';

const keepHeap = heapKeeper();
let batches: Iterator<Batch> | undefined;
let writer: TableWriter | undefined;
let milliseconds = 0;

function report(message: Report, buffers?: ArrayBuffer[]): void {
  parentPort!.postMessage(message, buffers);
}

function sendBatch(): void {
  const next = batches?.next();
  if (!next) return;
  if (next.done) {
    batches = undefined;
    return report({ kind: 'done', milliseconds });
  }
  const { columns: own, ...batch } = next.value;
  const [columns, buffers] = packColumns(own);
  report({ kind: 'batch', batch, columns }, buffers);
}

function obey(order: Order): void {
  switch (order.kind) {
    case 'read':
      batches = openSources(order.sources, order.expectation).batches(order.request);
      return;
    case 'more':
      return sendBatch();
    case 'create':
      writer = writerTo(order.destination, order.fields);
      return;
    case 'write':
      writer?.write(unpackColumns(order.columns));
      return report({ kind: 'written' });
    case 'finish':
      writer?.finish();
      return report({ kind: 'done', milliseconds });
  }
}

parentPort!.on('message', (order: Order) => {
  const start = performance.now();
  try {
    obey(order);
    keepHeap();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    batches = writer = undefined;
    report({ kind: 'refused', message: error.message });
  }
  milliseconds += performance.now() - start;
});
