import type { Source } from '../../dml/syntax.ts';
import { LEFT_INDEX } from '../builtins/indexing.ts';
import { applyCellwise } from '../cellwise/chain.ts';
import { BINARY_OPERATORS } from '../cellwise/operations.ts';
import type { Variables } from '../compiler/emit.ts';
import { plainValue } from '../compress/expand.ts';
import type { Context } from '../context.ts';
import { locate, unset } from '../failure.ts';
import { isList, isScalar, release, retain, type Held, type Value } from '../values.ts';
import type { Bounds, Entry } from './journal.ts';

/** One bit would do, but a byte a cell lets a row be filled and searched at once. */
export const MOST_CELLS_WATCHED = 2 ** 27;

export function shapeOf(value: Held | undefined): { rows: number; cols: number } {
  if (value === undefined || isScalar(value)) return { rows: 1, cols: 1 };
  return isList(value) ? { rows: value.names.length, cols: 1 } : value;
}

/** Which cells of a variable have been assigned to since the iterations were handed out. */
class ChangedCells {
  private readonly rows: number;
  private readonly cols: number;
  private readonly changed: Uint8Array;

  constructor({ rows, cols }: { rows: number; cols: number }) {
    this.rows = rows;
    this.cols = cols;
    this.changed = new Uint8Array(rows * cols);
  }

  /** A name could be that of any item. */
  *rowsOf(bounds: Bounds): Generator<Uint8Array> {
    const { rows, cols } = this;
    const numbers = bounds.some((bound) => typeof bound === 'string') ? [] : (bounds as (number | undefined)[]);
    const [top = 1, bottom = rows, left = 1, right = cols] = cols === 1 ? numbers.slice(0, 2) : numbers;
    for (let row = top - 1; row < Math.min(bottom, rows); row++) {
      yield this.changed.subarray(row * cols + left - 1, row * cols + right);
    }
  }
}

/** Does to the loop's variables what journals say, which it is given in the order of their iterations. */
export class Merger {
  private readonly variables: Variables;
  private readonly scope: { slots: ReadonlyMap<string, number>; source: Source; context: Context };
  private readonly watched: ReadonlyMap<string, ChangedCells>;

  constructor(variables: Variables, scope: Merger['scope'], reread: readonly string[]) {
    this.variables = variables;
    this.scope = scope;
    this.watched = new Map(reread.map((name) => [name, new ChangedCells(shapeOf(variables[scope.slots.get(name)!]))]));
  }

  /** A variable of which these iterations read a cell that earlier ones have changed. They must then run again. */
  staleRead(entries: readonly Entry[]): string | undefined {
    for (const entry of entries) {
      if (entry.kind !== 'read') continue;
      for (const row of this.watched.get(entry.name)!.rowsOf(entry.bounds)) if (row.includes(1)) return entry.name;
    }
    return undefined;
  }

  apply(entries: readonly Entry[]): void {
    const { context, source } = this.scope;
    for (const entry of entries) {
      if (entry.kind === 'note') context.statistics?.note(entry.text);
      else if ('text' in entry) context[entry.kind](entry.text);
      else if (entry.kind !== 'read') {
        try {
          this.change(entry);
        } catch (error) {
          throw locate(error, source, entry.at);
        }
      }
    }
  }

  private change(entry: Extract<Entry, { value: Held }>): void {
    const { variables, scope } = this;
    const slot = scope.slots.get(entry.name)!;
    if (entry.kind === 'set') {
      release(variables[slot]);
      variables[slot] = retain(entry.value);
      return;
    }
    const target = plainValue(variables[slot] ?? unset(entry.name), 'parfor', scope.context);
    if (entry.kind === 'assign') {
      variables[slot] = undefined;
      variables[slot] = LEFT_INDEX.run(target, entry.value as Value, ...entry.bounds) as Value;
      for (const row of this.watched.get(entry.name)?.rowsOf(entry.bounds) ?? []) row.fill(1);
    } else {
      variables[slot] = target;
      variables[slot] = applyCellwise(BINARY_OPERATORS['+'], target, entry.value as Value);
      release(target);
    }
  }
}
