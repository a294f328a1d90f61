const ROWS_SHOWN = 10;

/** The time and count of each kind of operation, for `--stats`. A function's time includes that of its body. */
export class Statistics {
  private readonly start = performance.now();
  private readonly totals = new Map<string, { milliseconds: number; count: number }>();
  private readonly notes = new Map<string, number>();

  /** Counts a time that a matrix was compressed or decompressed. */
  note(event: string): void {
    this.notes.set(event, (this.notes.get(event) ?? 0) + 1);
  }

  timed<A extends unknown[], R>(label: string, run: (...args: A) => R): (...args: A) => R {
    const total = this.totals.get(label) ?? { milliseconds: 0, count: 0 };
    this.totals.set(label, total);
    return (...args) => {
      const start = performance.now();
      const result = run(...args);
      total.milliseconds += performance.now() - start;
      total.count++;
      return result;
    };
  }

  report(): string {
    const seconds = (milliseconds: number): string => (milliseconds / 1000).toFixed(3);
    const heaviest = [...this.totals]
      .filter(([, { count }]) => count > 0)
      .sort(([, a], [, b]) => b.milliseconds - a.milliseconds)
      .slice(0, ROWS_SHOWN)
      .map(([label, { milliseconds, count }], i) => [String(i + 1), label, seconds(milliseconds), String(count)]);
    const rows = [['#', 'Operation', 'Time(s)', 'Count'], ...heaviest];
    const width = Math.max(...rows.map((row) => row[1].length));
    return [
      `Total execution time: ${seconds(performance.now() - this.start)} sec.`,
      'Heaviest operations:',
      ...rows.map(([rank, label, time, count]) =>
        [rank.padStart(3), label.padEnd(width), time.padStart(8), count.padStart(9)].join('  '),
      ),
      ...(this.notes.size > 0 ? ['Compression:'] : []),
      ...Array.from(this.notes, ([event, count]) => `${String(count).padStart(9)} x ${event}`),
    ].join('\n');
  }
}
