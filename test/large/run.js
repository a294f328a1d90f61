// Runs the scripts whose matrices are too large for `npm test`, and checks their results and the peak of memory.
import assert from 'node:assert/strict';
import { fileURLToPath } from 'node:url';
import { runScript } from '../../dist/api/run-script.js';

// In ascending order, since the peak is that of the whole process.
const cases = [
  { name: 'sparse', lines: 7, gigabytes: 1 },
  { name: 'dense', lines: 2, gigabytes: 6 },
];

const chosen = cases.filter(({ name }) => (process.argv[2] ?? name) === name);
assert.ok(chosen.length > 0, `there is no case ${process.argv[2]}`);

for (const { name, lines, gigabytes } of chosen) {
  const differences = [];
  const print = (line) => differences.push(Math.abs(Number(line)));
  await runScript(fileURLToPath(new URL(`${name}.dml`, import.meta.url)), { print });
  const peak = (process.resourceUsage().maxRSS * 1024) / 1e9;
  console.log(`${name}: ${peak.toFixed(2)} GB at the peak`);
  assert.deepEqual(differences, Array(lines).fill(0));
  assert.ok(peak < gigabytes, `${name}.dml must stay under ${gigabytes} GB`);
}
