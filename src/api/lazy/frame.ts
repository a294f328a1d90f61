import { InputError } from '../../errors.ts';
import type { StoredData } from '../../formats/dml-io.ts';
import { densify, type AnyMatrixData } from '../../formats/sparse.ts';
import type { TableData } from '../../formats/table.ts';
import type { Primitive } from './code.ts';
import { recordsOf, type FrameRecord } from './exchange.ts';
import { aggregated, AGGREGATES, type Aggregation } from './groups.ts';
import { Lazy, ORIGIN, Value, type Argument, type Results } from './lazy.ts';
import type { Matrix } from './matrix.ts';
import { checkOptions, columnNames } from './options.ts';
import { sliceCode, type Range } from './ranges.ts';
import {
  checkDistinct,
  columnNamed,
  filtered,
  joined,
  JOINS,
  renamed,
  tableOf,
  withColumn,
  type JoinKind,
} from './relations.ts';
import type { Scalar } from './scalar.ts';

/** A transform's specification: its JSON text, or the object that the text would give. */
type Spec = Scalar<string> | string | Readonly<Record<string, unknown>>;

function specText(spec: Spec): Argument {
  return typeof spec === 'object' && !(spec instanceof Lazy) ? JSON.stringify(spec) : spec;
}

type Names = string | readonly string[];

interface JoinOptions {
  /** The key columns that both frames have, or those of this frame each with its name in the other. */
  readonly on: Names | Readonly<Record<string, string>>;
  /** By default `inner`. */
  readonly how?: JoinKind;
}

interface Groups {
  /** A row for each group: its keys, then a column for each entry, as in `{ orders: 'count', paid: ['sum', 'price'] }`. */
  aggregate(aggregations: Readonly<Record<string, Aggregation>>): Frame;
}

function checkKind(value: unknown, kinds: readonly string[], complaint: string): void {
  if (!(value instanceof Lazy) || !kinds.includes(value[ORIGIN].kind)) throw new InputError(complaint);
}

function checkOneColumn(role: string, data: TableData | AnyMatrixData, { rows }: TableData): void {
  const cols = data.kind === 'table' ? data.columns.length : data.cols;
  if (data.rows !== rows || cols !== 1)
    throw new InputError(`${role} must be ${rows} x 1, but is ${data.rows} x ${cols}`);
}

function checkedAggregation([name, given]: [string, Aggregation]): [string, Aggregation] {
  if (given === 'count') return [name, given];
  if (Array.isArray(given) && given.length === 2 && Object.hasOwn(AGGREGATES, given[0]) && typeof given[1] === 'string')
    return [name, [given[0], given[1]]];
  throw new InputError(
    `aggregate: "${name}" must be 'count' or [aggregate, column], with one of ${Object.keys(AGGREGATES).join(', ')}`,
  );
}

/** A lazy table with named, typed columns. It computes to a record for each row, with null in a missing cell. */
export class Frame extends Value<FrameRecord[]> {
  nRow(): Scalar {
    return this.apply('scalar', 'nrow') as Scalar;
  }

  nCol(): Scalar {
    return this.apply('scalar', 'ncol') as Scalar;
  }

  /** A block, as in `slice([0, 100], [0, -1])`. An axis without a range is kept whole. */
  slice(rows?: Range, cols?: Range): Frame {
    return this.derive('frame', sliceCode(this.code(), rows, cols));
  }

  /** The columns of these names, in this order. */
  select(...names: readonly Names[]): Frame {
    const wanted = columnNames('select', names);
    return this.#local((table) =>
      tableOf(
        table.rows,
        wanted.map((name) => columnNamed(table, name)),
      ),
    );
  }

  /** All columns but those of these names. */
  drop(...names: readonly Names[]): Frame {
    const unwanted = columnNames('drop', names);
    return this.#local((table) => {
      const dropped = unwanted.map((name) => columnNamed(table, name));
      if (dropped.length === table.columns.length) throw new InputError('drop would leave no column');
      return tableOf(
        table.rows,
        table.columns.filter((column) => !dropped.includes(column)),
      );
    });
  }

  /** Takes each old name with its new one. */
  rename(names: Readonly<Record<string, string>>): Frame {
    columnNames('rename', Object.values(names));
    const pairs = new Map(Object.entries(names));
    return this.#local((table) => renamed(table, pairs));
  }

  /** Adds a matrix or a frame of one column, or puts it in the place of the column of this name. */
  withColumn(name: string, cells: Matrix | Frame): Frame {
    if (typeof name !== 'string') throw new InputError("withColumn takes the column's name first");
    checkKind(cells, ['matrix', 'frame'], 'withColumn takes a lazy matrix or frame of one column');
    return this.#local((table, other) => {
      const data = other as TableData | AnyMatrixData;
      checkOneColumn(`the column "${name}"`, data, table);
      if (data.kind === 'table') return withColumn(table, { ...data.columns[0], name });
      return withColumn(table, { name, type: 'fp64', values: Array.from(densify(data).cells) });
    }, cells);
  }

  /** The rows whose record passes a test, or whose cell in a column of numbers is not 0. */
  filter(keep: Matrix | ((record: FrameRecord, row: number) => unknown)): Frame {
    if (typeof keep === 'function') {
      return this.#local((table) => {
        const records = recordsOf(table);
        return filtered(table, (row) => {
          const answer = keep(records[row], row);
          if (answer instanceof Promise || answer instanceof Lazy)
            throw new InputError("filter's function must answer at once, not with a promise or a lazy value");
          return Boolean(answer);
        });
      });
    }
    checkKind(keep, ['matrix'], 'filter takes a function of a record, or a lazy matrix of one column');
    return this.#local((table, marks) => {
      checkOneColumn("filter's matrix", marks as AnyMatrixData, table);
      const { cells } = densify(marks as AnyMatrixData);
      return filtered(table, (row) => cells[row] !== 0);
    }, keep);
  }

  /** The groups of rows that are equal in these columns, in order of appearance. Missing cells make a group too. */
  groupBy(...names: readonly Names[]): Groups {
    const keys = columnNames('groupBy', names);
    return {
      aggregate: (aggregations) => {
        const entries = Object.entries(aggregations).map(checkedAggregation);
        checkDistinct([...keys, ...entries.map(([name]) => name)]);
        return this.#local((table) => aggregated(table, keys, entries));
      },
    };
  }

  /** Pairs the rows whose keys are equal, in the order of this frame. A missing key equals none. */
  join(other: Frame, options: JoinOptions): Frame {
    checkKind(other, ['frame'], 'join takes another lazy frame');
    if (typeof options !== 'object' || !options?.on) throw new InputError("join needs its keys, as in { on: 'id' }");
    checkOptions('join', options, ['on', 'how']);
    const { on, how = 'inner' } = options;
    if (!JOINS.includes(how)) throw new InputError(`join: "how" must be one of ${JOINS.join(', ')}`);
    const isShared = typeof on === 'string' || Array.isArray(on);
    const [own, others] = (isShared ? [on, on] : [Object.keys(on), Object.values(on)]).map((names) =>
      columnNames('join', names),
    );
    const pairs = own.map((name, k) => [name, others[k]] as const);
    return this.#local((table, right) => joined(table, right as TableData, pairs, how), other);
  }

  rbind(other: Frame): Frame {
    return this.apply('frame', 'rbind', [this, other]);
  }

  cbind(other: Frame): Frame {
    return this.apply('frame', 'cbind', [this, other]);
  }

  /** Replaces whole cells. */
  replace(pattern: Scalar<Primitive> | Primitive, replacement: Scalar<Primitive> | Primitive): Frame {
    return this.apply('frame', 'replace', [], { target: this, pattern, replacement });
  }

  /** Fits an encoding and applies it. `meta` encodes other frames alike, and decodes. */
  transformEncode({ spec }: { readonly spec: Spec }): Results<[encoded: Matrix, meta: Frame]> {
    const { workspace } = this[ORIGIN];
    const code = workspace.callOf(['transformencode'], [], { target: this, spec: specText(spec) });
    const results = [
      { name: 'encoded', kind: 'matrix' },
      { name: 'meta', kind: 'frame' },
    ] as const;
    return workspace.results(results, code) as Results<[Matrix, Frame]>;
  }

  transformApply({ spec, meta }: { readonly spec: Spec; readonly meta: Frame }): Matrix {
    return this.apply('matrix', 'transformapply', [], { target: this, spec: specText(spec), meta });
  }

  /** Called on the `meta` of an encoding, it turns encoded rows back into a frame. */
  transformDecode({ spec, target }: { readonly spec: Spec; readonly target: Matrix }): Frame {
    return this.apply('frame', 'transformdecode', [], { target, spec: specText(spec), meta: this });
  }

  toMatrix(): Matrix {
    return this.apply('matrix', 'as.matrix');
  }

  /** The one cell of a 1 x 1 frame. */
  toScalar(): Scalar<Primitive> {
    return this.apply('scalar', 'as.scalar');
  }

  /** DML cannot pick a frame's columns by name or its rows by number, so this process does. */
  #local(compute: (table: TableData, other: StoredData) => TableData, ...others: readonly Lazy[]): Frame {
    return this[ORIGIN].workspace.local('frame', [this, ...others], ([table, other]) =>
      compute(table as TableData, other),
    );
  }
}
