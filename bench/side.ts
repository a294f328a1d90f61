// Measures one side of one row for run.ts. A process of its own starts cold, and has a peak of memory of its own.
import type { Side } from './benchmark.ts';
import { BENCHMARKS } from './rows.ts';

const [name, side] = process.argv.slice(2);
const measurement = await BENCHMARKS.find((benchmark) => benchmark.name === name)!.measure(side as Side);
process.send!(measurement, () => process.disconnect());
