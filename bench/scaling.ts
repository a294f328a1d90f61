// Converts graphs of 10,000 and 100,000 nodes with the command line, and checks that the time grows in proportion.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageFile } from '../dist/package-files.js';
import { temporaryFolder } from '../dist/temporary-folder.js';
import { LARGE_GRAPHS } from './large-graphs.ts';

const SIZES = [10_000, 100_000];
const HIGHEST_RATIO = 12;

const command = packageFile('bin/onnx2sysds.js');
const folder = temporaryFolder();

function secondsToConvert(model: Uint8Array): number {
  writeFileSync(join(folder.path, 'large.onnx'), model);
  const start = performance.now();
  execFileSync(process.execPath, [command, 'large.onnx'], { cwd: folder.path });
  return (performance.now() - start) / 1000;
}

try {
  for (const [name, graph] of Object.entries(LARGE_GRAPHS)) {
    const [small, large] = SIZES.map((nodes) => secondsToConvert(graph.model(nodes)));
    const ratio = large / small;
    console.log(`${name.padEnd(20)} ${small.toFixed(1)} s, ${large.toFixed(1)} s: ${ratio.toFixed(1)} times`);
    if (ratio > HIGHEST_RATIO) process.exitCode = 1;
  }
} finally {
  folder.remove();
}
