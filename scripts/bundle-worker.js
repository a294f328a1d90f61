// Makes the files that the threads of `parfor` and of tables start from. Tests need them too: Node 20 cannot run the sources.
import { isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';

const inPackage = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

const workers = { parfor: 'src/engines/parfor-worker.ts', table: 'src/formats/tables/worker.ts' };

for (const [name, source] of Object.entries(workers)) {
  await build({
    input: inPackage(source),
    platform: 'node',
    external: (id) => !id.startsWith('.') && !isAbsolute(id),
    output: { file: inPackage(`dist/${name}-worker.js`), codeSplitting: false, comments: false },
  });
}
