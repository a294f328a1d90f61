// Runs regression.dml in a process of its own, so that the peak memory is its alone. Takes the flights and the copies.
import { runScript } from '../../dist/api/run-script.js';
import { packageFile } from '../../dist/package-files.js';
import { ownPeak } from '../memory.ts';

const [flights, copies] = process.argv.slice(2);
let error = NaN;
const start = performance.now();
await runScript(packageFile('bench/compression/regression.dml'), {
  nvargs: { flights, copies },
  print: (line) => (error = Number(line)),
});
const seconds = (performance.now() - start) / 1000;
console.log(JSON.stringify({ seconds, megabytes: ownPeak() / 1e6, error }));
