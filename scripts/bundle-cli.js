// Joins the command line's modules into a few files, since loading them one by one takes most of a short run.
import { readdirSync, rmSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';

const dist = fileURLToPath(new URL('../dist', import.meta.url));

for (const name of readdirSync(dist)) if (name.startsWith('cli-')) rmSync(join(dist, name));
await build({
  input: join(dist, 'cli/main.js'),
  platform: 'node',
  external: (id) => !id.startsWith('.') && !isAbsolute(id),
  // The files lie directly in dist/, where package-files.js expects to be. Each command still loads only its own.
  output: { dir: dist, entryFileNames: 'cli-main.js', chunkFileNames: 'cli-[name]-[hash].js', comments: false },
});
