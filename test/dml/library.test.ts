import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { strToU8, zipSync } from 'fflate';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { runScript } from '../../src/api/run-script.ts';
import { Library } from '../../src/dml/library.ts';
import { findFunction } from '../../src/dml/modules.ts';
import { failureOf, runDml, scriptFile } from '../runtime/run-dml.ts';
import { emptyFolder } from '../scratch.ts';

afterEach(() => vi.unstubAllEnvs());

/** Stands in for an installed SystemDS whose jar has these scripts. */
function install(scripts: Record<string, string>) {
  const root = emptyFolder();
  mkdirSync(join(root, 'lib'));
  const entries = Object.entries(scripts).map(([path, text]) => [`scripts/${path}`, strToU8(text)]);
  writeFileSync(join(root, 'SystemDS.jar'), zipSync(Object.fromEntries(entries)));
  vi.stubEnv('SYSTEMDS_ROOT', root);
}

const scalarFunction = (name: string, body: string) =>
  `${name} = function(double x) return (double y) { y = ${body} }\n`;

describe('our algorithms', () => {
  test('are called as built-ins, on a matrix or a scalar, and through eval', async () => {
    const lines = await runDml(`
      print(sigmoid(0)); print(sum(sigmoid(matrix(0, rows=2, cols=3))))
      print(as.scalar(eval("sigmoid", 0))); print(max(softmax(S=matrix(1000, rows=1, cols=4))))`);
    expect(lines).toEqual(['0.5', '3.0', '0.5', '0.25']);
  });

  test("give way to the script's own function of that name", async () => {
    expect(await runDml(`${scalarFunction('sigmoid', '7.0')}print(sigmoid(0))`)).toEqual(['7.0']);
  });

  test('have their calls checked before anything runs', async () => {
    expect(await failureOf('stop("ran")\nP = softmax(X=1)')).toContain('softmax(S) has no parameter "X"');
    expect(await failureOf('print(sigmiod(1))')).toContain('did you mean "sigmoid"?');
  });

  test('source files from their own folder, which are no algorithms themselves', () => {
    const folder = emptyFolder();
    const files = {
      'family/twice.dml': `source("shared/parts.dml") as p\n${scalarFunction('twice', 'p::parts(x)')}`,
      'family/shared/parts.dml': scalarFunction('parts', '2 * x'),
    };
    for (const [path, text] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      writeFileSync(join(folder, path), text);
    }
    const library = new Library(() => ({ read: () => undefined }), 'bundled', folder);
    expect(findFunction(library.find('twice')!.main.module, 'p::parts')).toBeDefined();
    expect(library.find('parts')).toBeUndefined();
  });
});

describe("Apache's algorithms", () => {
  const scripts = {
    'builtin/tripled.dml': `source("nn/part.dml") as part\n${scalarFunction('s_tripled', 'inner(x)')}${scalarFunction('inner', 'part::triple(x)')}`,
    'builtin/applied.dml': `${scalarFunction('s_applied', 'as.scalar(eval("inner", x))')}${scalarFunction('inner', '-1.0')}`,
    'builtin/sigmoid.dml': scalarFunction('s_sigmoid', '9.0'),
    'nn/part.dml': scalarFunction('triple', '3 * x'),
  };

  test('load from the jar, with what they source, and keep their names to themselves', async () => {
    install(scripts);
    expect(await runDml(`${scalarFunction('inner', '0.0')}print(tripled(2))`)).toEqual(['6.0']);
    expect(await failureOf('print(tripled(2) + inner(1))')).toContain('undefined function "inner"');
  });

  test("call back the user's function through eval", async () => {
    install(scripts);
    expect(await runDml(`${scalarFunction('inner', 'x + 1')}print(applied(2))`)).toEqual(['3.0']);
  });

  test('can be sourced by their path in the jar', async () => {
    install(scripts);
    expect(await runDml('source("scripts/nn/part.dml") as p\nprint(p::triple(1))')).toEqual(['3.0']);
  });

  test('come first only when asked', async () => {
    install(scripts);
    const lines: string[] = [];
    for (const algorithms of ['bundled', 'apache'] as const) {
      await runScript(scriptFile('print(sigmoid(0))'), { algorithms, print: (line) => lines.push(line) });
    }
    expect(lines).toEqual(['0.5', '9.0']);
  });

  test('name the install command when there is no SystemDS', async () => {
    vi.stubEnv('SYSTEMDS_ROOT', emptyFolder());
    expect(await failureOf('source("nn/layers/affine.dml") as affine')).toMatch(/pip install systemds==3\.4\.0/);
    await expect(runScript(scriptFile('x = 1'), { algorithms: 'apache' })).rejects.toThrow('pip install systemds');
  });
});
