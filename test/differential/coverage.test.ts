import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { loadModule } from '../../src/dml/modules.ts';
import { expressionsOf, walkExpression, walkStatements } from '../../src/dml/walk.ts';
import { packageFile } from '../../src/package-files.ts';
import { refusals } from '../../src/runtime/builtins/refusals.ts';
import { BUILTINS } from '../../src/runtime/builtins/registry.ts';
import { scripts } from './scripts.ts';

function calledIn(path: string) {
  const names: string[] = [];
  const { body, functions } = loadModule(path).script;
  walkStatements([...body, ...functions.flatMap((definition) => definition.body)], (statement) => {
    for (const root of expressionsOf(statement)) {
      walkExpression(root, (expression) => {
        if (expression.kind === 'call') names.push(expression.name);
      });
    }
  });
  return names;
}

const primitives = readdirSync(packageFile('algorithms/primitives')).flatMap(
  (file) => /^(.*)\.dml$/.exec(file)?.[1] ?? [],
);
const builtins = [...BUILTINS.keys(), ...primitives];

/** SystemDS 3.4.0 fails on every call of these, `stop` by design, so their tests take their expectations elsewhere. */
const WITHOUT_ORACLE = ['interQuantile', 'stft', 'stop'];

test('every built-in is called by a script of the differential suite', () => {
  const excused = [...Object.keys(refusals), ...WITHOUT_ORACLE];
  const covered = new Set([...excused, ...scripts.flatMap(({ path }) => calledIn(path))]);
  expect(builtins.filter((name) => !covered.has(name))).toEqual([]);
});

test('the manual lists every built-in, and nothing else', () => {
  const section = readFileSync(packageFile('docs/dml.md'), 'utf8')
    .split(/^## /m)
    .find((text) => text.startsWith('Built-in'))!;
  const firstCells = section.match(/^\|[^|]*/gm)!.join();
  const listed = Array.from(firstCells.matchAll(/`([\w.]+)[(`]/g), ([, name]) => name);
  expect(new Set(listed)).toEqual(new Set(builtins));
});
