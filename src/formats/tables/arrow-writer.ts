/** Writes Arrow's IPC file format, which is also Feather's, without compression. */
import type { DataType } from '@uwdata/flechette';
import { arrowTypeOf, flechettePart, MESSAGE, widthOf } from './arrow-types.ts';
import { bytesOf, NULL, rowsOf, valuesAt, type Field, type NumericValues, type TableColumn } from './columns.ts';
import { packedBits, signedBytes } from './stored-values.ts';
import type { Emit, TableWriter } from './writer.ts';

/** flechette's builder of flatbuffers. It writes to its sink, and pads each buffer to 8 bytes. */
interface Builder {
  addBuffer(bytes: Uint8Array): void;
}

const builders = flechettePart<{ Builder: new (sink: object) => Builder }>('encode/builder');
const schemas = flechettePart<{ encodeSchema(builder: Builder, schema: object): number }>('encode/schema');
const records = flechettePart<{ encodeRecordBatch(builder: Builder, batch: object): number }>('encode/record-batch');
const messages = flechettePart<{
  writeMessage(builder: Builder, kind: number, header: number, bodyLength: number, blocks?: object[]): void;
}>('encode/message');
const footers = flechettePart<{
  writeFooter(builder: Builder, schema: object, dictionaries: object[], records: object[]): void;
}>('encode/footer');

const END_OF_STREAM = Buffer.from('ffffffff00000000', 'hex');

function valueBuffers(column: TableColumn, arrow: DataType): Buffer[] {
  const { type, codes } = column;
  const values = codes ? valuesAt(column, codes) : column.values;
  if (type.kind === 'boolean') return [packedBits(values.length, (i) => values[i] !== 0)];
  if (type.kind === 'decimal')
    return [Buffer.concat((values as bigint[]).map((value) => signedBytes(value, widthOf(arrow)).reverse()))];
  if (ArrayBuffer.isView(values)) {
    const width = widthOf(arrow);
    if (width === values.BYTES_PER_ELEMENT) return [bytesOf(values as NumericValues)];
    const [wide, narrow] = [bytesOf(values), Buffer.alloc(width * values.length)];
    for (let i = 0; i < narrow.length; i++)
      narrow[i] = wide[Math.floor(i / width) * values.BYTES_PER_ELEMENT + (i % width)];
    return [narrow];
  }
  const texts = values as readonly string[];
  const bytes = Buffer.allocUnsafe(texts.reduce((sum, text) => sum + 3 * text.length, 0));
  const offsets = new Int32Array(texts.length + 1);
  const encoding = type.kind === 'binary' ? 'latin1' : 'utf8';
  texts.forEach((text, i) => (offsets[i + 1] = offsets[i] + bytes.write(text, offsets[i], encoding)));
  return [bytesOf(offsets), bytes.subarray(0, offsets[texts.length])];
}

export function arrowEncoder(fields: readonly Field[], emit: Emit): TableWriter {
  const schema = { fields: fields.map(({ name, type }) => ({ name, type: arrowTypeOf(type), nullable: true })) };
  const builder = new (builders().Builder)({ write: emit, pad: (count: number) => emit(new Uint8Array(count)) });
  const blocks: object[] = [];
  builder.addBuffer(Buffer.from('ARROW1'));
  messages().writeMessage(builder, MESSAGE.schema, schemas().encodeSchema(builder, schema), 0);
  return {
    write(columns) {
      const length = rowsOf(columns[0]);
      const nodes = columns.map(({ codes }) => ({
        length,
        nullCount: codes?.filter((code) => code === NULL).length ?? 0,
      }));
      const buffers = columns.flatMap((column, k) => [
        packedBits(nodes[k].nullCount > 0 ? length : 0, (row) => column.codes![row] !== NULL),
        ...valueBuffers(column, schema.fields[k].type),
      ]);
      let size = 0;
      const regions = buffers.map((bytes) => {
        const offset = size;
        size += 8 * Math.ceil(bytes.length / 8);
        return { offset, length: bytes.length };
      });
      const header = records().encodeRecordBatch(builder, { nodes, regions, variadic: [] });
      messages().writeMessage(builder, MESSAGE.records, header, size, blocks);
      for (const bytes of buffers) builder.addBuffer(bytes);
    },
    finish() {
      builder.addBuffer(END_OF_STREAM);
      footers().writeFooter(builder, schema, [], blocks);
    },
  };
}
