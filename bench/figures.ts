import { readFileSync, writeFileSync } from 'node:fs';
import { packageFile } from '../dist/package-files.js';

const MARKED = /(?<=<!-- figures -->\n)[^]*(?=<!-- end of figures -->)/;

/** Replaces what stands between the marks on a page of the docs. */
export function writeFigures(page: string, figures: string): void {
  const file = packageFile(page);
  writeFileSync(
    file,
    readFileSync(file, 'utf8').replace(MARKED, () => `\n${figures}\n\n`),
  );
}
