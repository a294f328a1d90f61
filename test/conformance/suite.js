// ONNX's backend test data (the folder in ONNX_TEST_DATA), and the cases of it that do not pass.
import fs from 'node:fs';
import path from 'node:path';
import { packageFile } from '../../dist/package-files.js';
import { findCases } from '../../dist/verify/case-folder.js';

export function stop(message) {
  console.error(message);
  process.exit(2);
}

export const suite = path.resolve(process.env.ONNX_TEST_DATA ?? packageFile('../shared/onnx-suite'));
if (!fs.existsSync(path.join(suite, 'light'))) {
  stop(`${suite} is not ONNX's test data; set ONNX_TEST_DATA to the folder onnx/backend/test/data of ONNX 1.22`);
}

export const caseFolders = findCases(suite).map((folder) => path.relative(suite, folder).replaceAll(path.sep, '/'));
export const networks = fs
  .readdirSync(path.join(suite, 'light'))
  .filter((name) => name.endsWith('.onnx'))
  .map((name) => `light/${name}`);

export const knownFailures = JSON.parse(fs.readFileSync(new URL('known-failures.json', import.meta.url), 'utf8'));
for (const { cases, reason } of knownFailures) {
  const absent = cases.find((name) => !caseFolders.includes(name) && !networks.includes(name));
  if (absent) stop(`known-failures.json: ${absent} is not in the suite`);
  if (!reason) stop(`known-failures.json: ${cases[0]} has no reason`);
}
