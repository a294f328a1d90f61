import fs from 'node:fs';
import { addressSpaceLeft } from '../address-space.ts';
import { TableThread } from '../formats/tables/threads.ts';
import { tableFormatOf } from '../formats/tables/writer.ts';
import { usableProcessors } from '../runtime/kernels/processors.ts';
import type { ModelFlags } from './options.ts';

/** A shorter table is done before its threads would have repaid their start. */
const LEAST_BYTES = 1 << 23;
/** V8 aborts the process if a thread finds no address space. */
const ADDRESS_SPACE = 2 ** 32;

export interface TableThreads {
  readonly reader?: TableThread;
  readonly writer?: TableThread;
}

/** The size of a folder or a pipe is not known yet. */
function sizeOf(input: string): number {
  if (/\.(?:np[yz]|xls[xm]?)$/i.test(input)) return 0;
  const status = input === '-' ? fs.fstatSync(0) : fs.statSync(input, { throwIfNoEntry: false });
  return !status ? 0 : status.isFile() ? status.size : Infinity;
}

/** Starts the threads that the table may need, so that they are ready once the model is. */
export async function withTableThreads<T>(
  { input = [], output, threads = usableProcessors() }: ModelFlags & { readonly output?: string },
  work: (threads: TableThreads) => Promise<T>,
): Promise<T> {
  const size = input.reduce((sum, each) => sum + sizeOf(each), 0);
  if (threads < 2 || size < LEAST_BYTES || addressSpaceLeft() < ADDRESS_SPACE) return work({});
  const format = output === undefined ? undefined : tableFormatOf(output);
  // Binary formats take little to write, and so get a thread only if it has a processor to itself.
  const hasWriter = format !== undefined && (threads > 2 || (format !== 'parquet' && format !== 'arrow'));
  const own = { reader: new TableThread(), writer: hasWriter ? new TableThread() : undefined };
  try {
    return await work(own);
  } finally {
    await Promise.all([own.reader.close(), own.writer?.close()]);
  }
}
