import { execFileSync } from 'node:child_process';
import { packageFile } from '../src/package-files.ts';

/** Tests run the sources, but the kernels must be compiled. */
export function setup() {
  for (const script of ['build-kernels', 'build-native', 'bundle-worker']) {
    execFileSync(process.argv[0], [packageFile(`scripts/${script}.js`)], { stdio: 'inherit' });
  }
}
