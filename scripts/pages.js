// What the generated pages of docs/ share.
import fs from 'node:fs';
import { packageFile } from '../dist/package-files.js';

export function table(head, rows) {
  return [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** Writes docs/<name>.md, or with --check fails if it is stale. */
export function writePage(name, page) {
  const file = packageFile(`docs/${name}.md`);
  if (!process.argv.includes('--check')) fs.writeFileSync(file, page);
  else if (!fs.existsSync(file) || fs.readFileSync(file, 'utf8') !== page) {
    console.error(`docs/${name}.md is stale; run \`npm run docs:${name}\``);
    process.exitCode = 1;
  }
}
