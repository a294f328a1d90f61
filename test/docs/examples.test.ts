import fs from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { packageText } from '../../src/package-files.ts';
import { scratchFolder } from '../scratch.ts';
import { makeFiles } from './files.ts';
import { blocksOf, pages } from './markdown.ts';
import { preludes } from './preludes.ts';
import { readerIn } from './reader.ts';

const scratch = scratchFolder();

for (const page of pages) {
  const blocks = blocksOf(packageText(page));
  if (blocks.length === 0) continue;
  describe(page, () => {
    let follow: ReturnType<typeof readerIn>;
    beforeAll(async () => {
      const folder = scratch(`mes modèles/${page}`);
      await makeFiles(folder);
      follow = readerIn(folder, preludes[page]);
    });
    for (const block of blocks) test.skipIf(block.reasonNotRun)(`line ${block.line}`, () => follow(block));
  });
}

test.each([
  ['a block of no known kind', '```\nanything\n```', 'no reason'],
  ['an indented block', 'Run:\n\n    onnx2sysds --help\n', 'no reason'],
  ['a command that fails before the last', '```sh\nonnx2sysds absent.onnx\ntrue\n```', 'status is 2'],
  ['a script that package.json lacks', '```sh\nnpm run absent\n```', 'no script is absent'],
  ['other output', '```r\nprint(1 + 1)\n```\n```text output\n3\n```', 'no part of'],
  ['lines out of order', '```csv file=a\n1\n2\n```\n```csv from=a\n2\n...\n1\n```', 'no part of'],
  ['an unknown option', '```text usage\nonnx2sysds inspect model.onnx [--jso]\n```', 'no option --jso'],
  ['a wrong type', "```ts\nimport { convert } from 'onnx2sysds';\nif (false) await convert(1);\n```", 'TS2345'],
])('%s would be noticed', (name, markdown, cause) => {
  fs.mkdirSync(scratch(name));
  expect(() => blocksOf(markdown).forEach(readerIn(scratch(name)))).toThrow(cause);
});
