/** What `--stats` tells of a table: where the time went, and what stayed compressed. */
import type { TableColumn } from '../formats/tables/columns.ts';

const STAGES = [
  'loading the model',
  'reading',
  'preparing inputs',
  'finding repeated rows',
  'scoring',
  'writing',
] as const;
export type Stage = (typeof STAGES)[number];

const MOST_COLUMNS = 40;

interface ColumnCount {
  readonly name: string;
  cells: number;
  /** Of the dictionaries of all batches. */
  entries: number;
}

const count = (number: number): string => number.toLocaleString('en');

export class TableStatistics {
  rows = 0;
  /** The rows that reached the model, and its calls. */
  scored = 0;
  calls = 0;
  readonly #start = performance.now();
  readonly #times = new Map<Stage, number>();
  #stage: Stage = STAGES[0];
  #since = this.#start;
  #table = '';
  #columns: ColumnCount[] = [];

  /** The time from now on belongs to `stage`. */
  enter(stage: Stage): void {
    const now = performance.now();
    this.#times.set(this.#stage, (this.#times.get(this.#stage) ?? 0) + now - this.#since);
    [this.#stage, this.#since] = [stage, now];
  }

  /** `features` names the columns that go to the model. */
  describe(table: string, features: readonly string[]): void {
    this.#table = table;
    this.#columns = features.map((name) => ({ name, cells: 0, entries: 0 }));
  }

  addBatch(features: readonly TableColumn[], rows: number): void {
    this.rows += rows;
    features.forEach(({ values, codes }, k) => {
      this.#columns[k].cells += rows;
      this.#columns[k].entries += codes && Array.isArray(values) ? Math.min(values.length, rows) : rows;
    });
  }

  /** `beside` has the milliseconds that stages worked on threads of their own. */
  report(beside: Partial<Record<Stage, number>>): string {
    this.enter(this.#stage);
    const seconds = (milliseconds = 0): string => `${(milliseconds / 1000).toFixed(3).padStart(8)} s`;
    const timeOf = (stage: Stage): string =>
      `  ${stage.padEnd(22)}${seconds(this.#times.get(stage))}` +
      (beside[stage] ? `, and ${seconds(beside[stage]).trim()} on a thread of its own` : '');
    const coded = this.#columns.filter(({ cells, entries }) => entries < cells);
    const width = Math.max(0, ...coded.slice(0, MOST_COLUMNS).map(({ name }) => name.length));
    return [
      `Table: ${count(this.rows)} rows of ${this.#table}`,
      `Time: ${seconds(performance.now() - this.#start).trim()}`,
      ...STAGES.map(timeOf),
      `Scored: ${count(this.scored)} rows in ${count(this.calls)} ${this.calls === 1 ? 'call' : 'calls'}; ${count(Math.max(0, this.rows - this.scored))} repeated an earlier row`,
      `Coded: ${coded.length} of the model's ${this.#columns.length} columns reached it as codes and dictionaries`,
      ...coded
        .slice(0, MOST_COLUMNS)
        .map(
          ({ name, cells, entries }) => `  ${name.padEnd(width)}  ${count(entries)} entries for ${count(cells)} cells`,
        ),
    ].join('\n');
  }
}
