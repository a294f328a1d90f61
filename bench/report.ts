import { geometricMean, type Benchmark, type Measurement } from './benchmark.ts';

export interface Outcome {
  readonly benchmark: Benchmark;
  readonly ours: Measurement;
  readonly rival: Measurement;
  readonly difference: number;
}

export function speedUp({ ours, rival }: Outcome): number {
  return rival.milliseconds / ours.milliseconds;
}

export function figure(value: number): string {
  return Number(value.toPrecision(value < 1 ? 2 : 3)).toLocaleString('en', { maximumFractionDigits: 4 });
}

function megabytes({ peakBytes }: Measurement): string {
  return peakBytes === undefined ? '?' : figure(peakBytes / 1e6);
}

export function line(...cells: string[]): string {
  return `| ${cells.join(' | ')} |`;
}

function verdict(ratio: number, target: number): string {
  return `${figure(target)}, ${ratio >= target ? 'met' : '**missed**'}`;
}

export const HEAD = [
  line('Work', 'Rival', 'Ours, ms', 'Rival, ms', 'Speed-up', 'Target', 'Ours, MB', 'Rival, MB', 'Difference'),
  line('---', '---', '---:', '---:', '---:', '---', '---:', '---:', '---:'),
].join('\n');

export function rowOf(outcome: Outcome): string {
  const { benchmark, ours, rival, difference } = outcome;
  const ratio = speedUp(outcome);
  return line(
    benchmark.name,
    benchmark.rival,
    ...[ours.milliseconds, rival.milliseconds, ratio].map(figure),
    benchmark.group === undefined ? verdict(ratio, benchmark.target) : 'see the mean',
    ...[ours, rival].map(megabytes),
    difference === 0 ? '0' : difference.toExponential(0),
  );
}

/** A row for each group, with the geometric mean of its members. */
export function groupRows(outcomes: readonly Outcome[]): string[] {
  const groups = new Set(outcomes.flatMap(({ benchmark }) => benchmark.group ?? []));
  return [...groups].map((group) => {
    const members = outcomes.filter(({ benchmark }) => benchmark.group === group);
    const mean = geometricMean(members.map(speedUp));
    const { rival, target } = members[0].benchmark;
    return line(`${group}, mean of ${members.length}`, rival, '', '', figure(mean), verdict(mean, target), '', '', '');
  });
}
