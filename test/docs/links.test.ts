import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { packageFile, packageText } from '../../src/package-files.ts';
import { pages, proseOf } from './markdown.ts';

function linksOf(page: string) {
  const prose = proseOf(packageText(page)).replace(/`[^`\n]*`/g, '');
  return Array.from(prose.matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]*))?\)/g), ([, target, anchor]) => ({
    file: target === '' ? page : path.posix.join(page, '..', target),
    anchor,
  }));
}

/** As GitHub makes them. */
function anchorsOf(page: string) {
  return Array.from(proseOf(packageText(page)).matchAll(/^#+ (.*)/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\d _-]/gu, '')
      .replaceAll(' ', '-'),
  );
}

test.each(pages)('the links of %s lead somewhere', (page) => {
  const broken = linksOf(page).filter(
    ({ file, anchor }) => !fs.existsSync(packageFile(file)) || (anchor && !anchorsOf(file).includes(anchor)),
  );
  expect(broken).toEqual([]);
});

test.each(pages)('the source files that %s names exist', (page) => {
  const named = Array.from(
    packageText(page).matchAll(/`((?:src|test|templates|scripts|bench)\/[\w./-]+)`/g),
    (m) => m[1],
  );
  expect(named.filter((file) => !fs.existsSync(packageFile(file)))).toEqual([]);
});

test('the README leads to every page', () => {
  expect(linksOf('README.md').map(({ file }) => file)).toEqual(expect.arrayContaining(pages.slice(1)));
});
