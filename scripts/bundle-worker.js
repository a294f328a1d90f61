// Joins the runtime into the one file that a thread of `parfor` starts from. Tests need it too: Node 20 cannot run the sources.
import { isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';

const inPackage = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

await build({
  input: inPackage('src/engines/parfor-worker.ts'),
  platform: 'node',
  external: (id) => !id.startsWith('.') && !isAbsolute(id),
  output: { file: inPackage('dist/parfor-worker.js'), codeSplitting: false, comments: false },
});
