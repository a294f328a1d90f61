/**
 * A job on a table that SystemDS cannot read or write. Spark's reader hands it the model's columns as a binary frame, and
 * Spark's writer puts the scores beside the kept columns, which so keep their types.
 */
import fs from 'node:fs';
import path from 'node:path';
import { InputError } from '../../errors.ts';
import { encodeMetadata, metadataFileOf, readMetadata, type Metadata } from '../../formats/metadata.ts';
import type { TableHead } from '../../formats/table-file.ts';
import { TEXT, type Field } from '../../formats/tables/columns.ts';
import { elementCount } from '../../onnx/tensor-data.ts';
import type { Port } from '../../render/signature.ts';
import { usesOfFeeds } from '../../scoring/categories.ts';
import { inputOf, matchTable, type Feed, type MatchedTable } from '../../scoring/columns.ts';
import { layoutOfInputs } from '../../scoring/driver.ts';
import { classesOf, keptName, resultName } from '../../scoring/result-table.ts';
import { wordsFor, wordsOf } from '../../scoring/words.ts';
import type { Storage } from '../engine.ts';
import { isParquetName, warnOfUnknown, type Job, type Reading, type Scorer, type SparkSource } from './input.ts';
import { identifier, inertCell, literal, numberCell, resultCell, textCell, type SparkField } from './sql.ts';

const SAMPLE_ROWS = 1000;
/** Quotes as in RFC 4180. */
const QUOTING = { escape: '"' };
/** These keep files that are no longer part of the table. */
const TABLE_LOGS = ['_delta_log', '.hoodie', 'metadata/version-hint.text'];

const optionList = (options: Readonly<Record<string, string>>): string[] => Object.entries(options).flat();
const cellOf = (col: number): string => `c${col}`;

/** The widths of the outputs, of which the `total` tells one that the model leaves open. */
function widthsOf(outputs: readonly Port[], total: number): number[] {
  const widths = outputs.map(({ layout }) => {
    if (layout.kind === 'records') return layout.keys.data.length;
    const rest = layout.kind === 'tensor' ? layout.dims?.slice(1) : undefined;
    return rest?.every((dim) => typeof dim === 'number') ? elementCount(rest) : undefined;
  });
  const open = outputs.filter((_, i) => widths[i] === undefined);
  if (open.length > 1)
    throw new InputError(`the widths of outputs "${open[0].name}" and "${open[1].name}" are unknown; give --shape`);
  const known = widths.reduce((sum: number, width = 0) => sum + width, 0);
  return widths.map((width) => width ?? total - known);
}

export class SparkTables {
  readonly #storage: Storage;
  readonly #scorer: Scorer;
  readonly #job: Job;
  /** A local one, for temporary files. */
  readonly #folder: string;

  constructor(storage: Storage, scorer: Scorer, job: Job, folder: string) {
    [this.#storage, this.#scorer, this.#job, this.#folder] = [storage, scorer, job, folder];
  }

  /** `runDriver` scores the table at its first path, and writes CSV to its second. */
  async score(
    source: SparkSource,
    output: string,
    runDriver: (reading: Reading, input: string, output: string) => Promise<void>,
  ): Promise<void> {
    const { fields, rows: select } = await this.#open(source);
    const matched = this.#match(await this.#headOf(source, fields, select));
    const cols = [...new Set([...matched.feeds.flatMap(({ columns }) => columns), ...matched.kept.values()])];
    // Spark takes files by their size, so the rows are put back in order.
    const places =
      'input_file_name() AS file, input_file_block_start() AS start, monotonically_increasing_id() AS turn';
    const ordered = `SELECT ${cols.map(cellOf).join()} FROM (${select(cols, places)}) ORDER BY file, start, turn`;
    await this.#ask('numberRows', 'rows', ordered);

    const scratch = await this.#storage.scratch();
    const [features, scores] = [`${scratch}/features`, `${scratch}/scores`];
    const rows = await this.#writeFeatures(matched.feeds, fields, features);
    let width = 0;
    const inputs = matched.feeds.map(({ columns }) => columns.map(() => width++));
    const layout = { inputs, kept: [], width, hasText: true, keepsFormulas: true };
    await runDriver({ layout, nvargs: { format: 'binary' } }, features, scores);

    const size = await this.#sizeOf(scores);
    if (size.rows !== rows)
      throw new InputError(`${this.#job.input}: the model gives ${size.rows} rows for ${rows}, so they make no table`);
    await this.#ask('numberLines', 'scores', scores);
    await this.#writeResult(matched, fields, source.partitions, size, output);
  }

  #ask(...request: Parameters<Storage['tables']>[1]): Promise<string> {
    return this.#storage.tables(this.#job.input, request);
  }

  async #putMetadata(place: string, metadata: Metadata): Promise<void> {
    const file = path.join(this.#folder, 'metadata');
    fs.writeFileSync(file, encodeMetadata(metadata));
    await this.#storage.put(file, metadataFileOf(place));
  }

  async #sizeOf(place: string): Promise<{ rows: number; cols: number }> {
    const copy = path.join(this.#folder, 'scores');
    await this.#storage.sample(metadataFileOf(place), metadataFileOf(copy));
    const { rows, cols } = readMetadata(copy)!;
    return { rows: Number(rows), cols: Number(cols) };
  }

  /** `rows` makes a query for some columns, as c0, c1 and so on, and for whatever else is given. */
  async #open({ format, delimiter = ',', header, hasHeaderInEach }: SparkSource) {
    const { input } = this.#job;
    for (const log of TABLE_LOGS) {
      if ((await this.#storage.kind(`${input}/${log}`)) !== 'missing')
        throw new InputError(
          `${input}: ${log} shows a table that keeps deleted rows in its files; export it as Parquet`,
        );
    }
    const csv = {
      ...QUOTING,
      sep: delimiter,
      header: String(hasHeaderInEach),
      enforceSchema: 'false',
      mode: 'FAILFAST',
    };
    const options = { __globPaths__: 'false', ...(format === 'csv' && { ...csv, ignoreLeadingWhiteSpace: 'true' }) };
    const schema = await this.#ask(
      'open',
      'source',
      format,
      await this.#storage.qualify(input),
      ...optionList(options),
    );
    const stored = (JSON.parse(schema) as { fields: SparkField[] }).fields;
    const own = stored.map(({ name }) => identifier(name));
    // Spark takes a header from every part or from none.
    const isHeader = hasHeaderInEach
      ? []
      : (header ?? []).map((name, col) => `coalesce(trim(${own[col]}), '') = ${literal(name.trim())}`);
    const filter = isHeader.length > 0 ? ` WHERE NOT (${isHeader.join(' AND ')})` : '';
    return {
      fields: stored.map((field, col): SparkField => ({ ...field, name: header?.[col] ?? field.name })),
      rows: (cols: readonly number[], ...more: string[]): string =>
        `SELECT ${[...cols.map((col) => `${own[col]} AS ${cellOf(col)}`), ...more].join()} FROM source${filter}`,
    };
  }

  async #headOf(
    { format, header }: SparkSource,
    fields: readonly SparkField[],
    select: (cols: readonly number[]) => string,
  ): Promise<TableHead & { readonly fields: readonly Field[] }> {
    const cols = fields.map((_, col) => col);
    const texts = cols.map((col) => `coalesce(string(${cellOf(col)}), '')`);
    const lines = await this.#ask(
      'query',
      `SELECT to_json(array(${texts.join()})) FROM (${select(cols)}) LIMIT ${SAMPLE_ROWS}`,
    );
    if (lines === '') throw new InputError(`${this.#job.input}: it has no rows`);
    return {
      file: this.#job.input,
      unit: 'row',
      header: format === 'parquet' || header ? { line: 0, cells: fields.map(({ name }) => name) } : undefined,
      width: fields.length,
      sample: lines
        .slice(0, -1)
        .split('\n')
        .map((line, i) => ({ line: i + 1, cells: JSON.parse(line) as string[] })),
      fields: fields.map(({ name, type }) => ({
        name,
        type: typeof type === 'string' ? TEXT : { kind: 'nested', name: type.type === 'array' ? 'list' : type.type },
      })),
    };
  }

  #match(table: TableHead): MatchedTable {
    const { graph, signature } = this.#scorer;
    const job = this.#job;
    const inTurn = !table.header && signature.inputs.length > 1 ? layoutOfInputs(signature) : undefined;
    const matched: MatchedTable =
      inTurn?.width === table.width && job.keep.length === 0
        ? {
            table,
            feeds: signature.inputs.map((port, i) => ({ ...inputOf(port), columns: inTurn.inputs[i]! })),
            kept: new Map(),
          }
        : matchTable(() => table, signature.inputs, { ...job, words: wordsOf(graph) }, job.remark);
    warnOfUnknown(table, table.sample, matched.feeds, this.#scorer, job);
    return matched;
  }

  /** Gives the number of rows. */
  async #writeFeatures(feeds: readonly Feed[], fields: readonly SparkField[], place: string): Promise<number> {
    const { graph, inference } = this.#scorer;
    const [uses, words] = [usesOfFeeds(graph, inference, feeds), wordsOf(graph)];
    const cells = feeds.flatMap(({ layout: { type }, columns }) =>
      columns.map((col) =>
        type === 'string'
          ? { sql: textCell(cellOf(col), wordsFor(uses.get(col)!, words)), type: 'STRING' }
          : { sql: numberCell(cellOf(col), fields[col], type), type: 'FP64' },
      ),
    );
    const query = `SELECT ${cells.map(({ sql }, k) => `${sql} AS C${k + 1}`).join()} FROM rows`;
    const rows = Number(await this.#ask('writeFrame', query, place));
    const schema = cells.map(({ type }) => `${type},`).join('');
    await this.#putMetadata(place, { data_type: 'frame', schema, rows, cols: cells.length, format: 'binary' });
    return rows;
  }

  /** The columns of the driver's CSV, which the query has as `cells`, with their names and types. */
  #results(total: number): { name: string; sql: string; isText: boolean }[] {
    const { graph, signature } = this.#scorer;
    const [classes, widths] = [classesOf(graph), widthsOf(signature.outputs, total)];
    let at = 0;
    return signature.outputs.flatMap(({ name, layout }, i) => {
      const keys =
        layout.kind === 'records' ? Array.from<unknown, string>(layout.keys.data, String) : classes.get(name);
      const type = layout.kind === 'records' ? layout.value : layout.kind === 'tensor' ? layout.type : 'float64';
      return Array.from({ length: widths[i] }, (_, col) => ({
        name: resultName(name, col, widths[i], keys),
        sql: resultCell(`cells.r${at++}`, type),
        isText: type === 'string',
      }));
    });
  }

  async #writeResult(
    { kept }: MatchedTable,
    fields: readonly SparkField[],
    partitions: readonly string[],
    { rows, cols }: { rows: number; cols: number },
    output: string,
  ): Promise<void> {
    const format = isParquetName(this.#job.output) ? 'parquet' : 'csv';
    const results = this.#results(cols);
    const taken = new Set(results.map(({ name }) => name));
    const copied = [...kept].map(([name, col]) => ({
      name: keptName(name, (each) => taken.has(each) || (each !== name && kept.has(each))),
      sql: cellOf(col),
      isText: fields[col].type === 'string' && !partitions.includes(name),
      isPartition: partitions.includes(name),
    }));
    const columns = [...copied, ...results].map(
      ({ name, sql, isText }) => `${isText && format === 'csv' ? inertCell(sql) : sql} AS ${identifier(name)}`,
    );
    const schema = results.map((_, k) => `r${k} STRING`).join();
    const parsed = `SELECT place, from_csv(value, '${schema}', map('escape', '"')) AS cells FROM scores`;
    const from = copied.length > 0 ? `(${parsed}) JOIN rows USING (place) ORDER BY place` : `(${parsed})`;
    const folders = copied.filter(({ isPartition }) => isPartition).map(({ name }) => name);
    const csv = { ...QUOTING, header: 'true', ignoreLeadingWhiteSpace: 'false', ignoreTrailingWhiteSpace: 'false' };
    const options = optionList(format === 'csv' ? csv : {});
    await this.#ask('write', `SELECT ${columns.join()} FROM ${from}`, format, output, folders.join('\0'), ...options);
    // It marks a result that a later job may replace. DML would count each part's header as a row.
    const stated = format === 'csv' ? { header: true } : { rows, cols: columns.length };
    await this.#putMetadata(output, { data_type: 'frame', format, ...stated });
  }
}
