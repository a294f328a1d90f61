import { execFileSync } from 'node:child_process';
import { packageFile } from '../src/package-files.ts';

/** Tests run the sources, but the kernels must be compiled. */
export function setup() {
  execFileSync(process.execPath, [packageFile('scripts/build-kernels.js')], { stdio: 'inherit' });
  execFileSync(process.execPath, [packageFile('scripts/bundle-worker.js')], { stdio: 'inherit' });
}
