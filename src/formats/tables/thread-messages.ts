/** What passes between the thread that scores a table and those that read and write it. */
import type { Expectation } from '../table-file.ts';
import { compacted, rowsOf, type Field, type FieldType, type TableColumn, type Values } from './columns.ts';
import type { Batch, Request } from './part.ts';
import type { Source } from './sources.ts';
import type { Destination } from './writer.ts';

/** Strings travel as one, which costs a third of sending each. */
interface JoinedTexts {
  readonly joined: string;
  readonly ends: Int32Array;
}

export interface SentColumn {
  readonly type: FieldType;
  readonly values: Values | JoinedTexts;
  readonly codes?: Int32Array;
}

export interface Reading {
  readonly sources: readonly Source[];
  readonly expectation: Expectation;
  readonly request: Request;
}

/** The reader sends one batch for each `more`. The writer answers each `write` with `written`. */
export type Order =
  | ({ readonly kind: 'read' } & Reading)
  | { readonly kind: 'more' }
  | { readonly kind: 'create'; readonly destination: Destination; readonly fields: readonly Field[] }
  | { readonly kind: 'write'; readonly columns: readonly SentColumn[] }
  | { readonly kind: 'finish' };

export type Report =
  | { readonly kind: 'batch'; readonly batch: Omit<Batch, 'columns'>; readonly columns: readonly SentColumn[] }
  | { readonly kind: 'written' }
  | { readonly kind: 'done'; readonly milliseconds: number }
  | { readonly kind: 'refused'; readonly message: string };

const MOST_JOINED = 2 ** 26;

function joinedTexts(texts: readonly string[]): JoinedTexts | undefined {
  const ends = new Int32Array(texts.length);
  let length = 0;
  for (let i = 0; i < texts.length && length <= MOST_JOINED; i++) ends[i] = length += texts[i].length;
  return length <= MOST_JOINED ? { joined: texts.join(''), ends } : undefined;
}

/** Copies of the columns, and their buffers, which may be moved. A view would take all of its buffer along. */
export function packColumns(columns: readonly TableColumn[]): [SentColumn[], ArrayBuffer[]] {
  const buffers: ArrayBuffer[] = [];
  function copied<T extends { slice(): T; buffer: ArrayBufferLike }>(array: T): T {
    const copy = array.slice();
    buffers.push(copy.buffer as ArrayBuffer);
    return copy;
  }
  const sent = columns.map((column) => {
    const { type, values, codes } = column.values.length > rowsOf(column) ? compacted(column) : column;
    const texts = type.kind === 'text' ? joinedTexts(values as string[]) : undefined;
    const own = texts ?? (ArrayBuffer.isView(values) ? copied(values as Int32Array) : values);
    return { type, values: own, codes: codes && copied(codes) };
  });
  return [sent, buffers];
}

export function unpackColumns(columns: readonly SentColumn[]): TableColumn[] {
  return columns.map(({ type, values, codes }) => {
    if (!('joined' in values)) return { type, values, codes };
    const { joined, ends } = values;
    const texts: string[] = [];
    for (let i = 0; i < ends.length; i++) texts.push(joined.slice(i === 0 ? 0 : ends[i - 1], ends[i]));
    return { type, values: texts, codes };
  });
}
