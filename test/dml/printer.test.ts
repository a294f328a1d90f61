import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { parse } from '../../src/dml/parser.ts';
import type { Expression } from '../../src/dml/syntax.ts';
import { assignment, expression, spelled, withForm } from '../../src/dml/writing/build.ts';
import { parseWithForms } from '../../src/dml/writing/form-parser.ts';
import { guarded } from '../../src/dml/writing/guards.ts';
import { printExpression, printScript } from '../../src/dml/writing/printer.ts';
import { packageFile } from '../../src/package-files.ts';

const read = (text: string) => parseWithForms({ path: 'test.dml', text });
const again = (text: string) => printScript(read(text)).text;
const widest = (text: string) => Math.max(...text.split('\n').map((line) => line.length));

/** With the strings that follow one another in a sum as one. */
function joined(part: Expression): Expression {
  if (part.kind !== 'binary' || part.operator !== '+' || part.right.kind !== 'string') return part;
  const [left, { value }] = [joined(part.left), part.right];
  if (left.kind === 'string') return { ...left, value: left.value + value };
  if (left.kind !== 'binary' || left.operator !== '+' || left.right.kind !== 'string') return part;
  return { ...left, right: { ...left.right, value: left.right.value + value } };
}

/** Without positions. A message in pieces counts as the whole, and a line break among cells as a space. */
function meaningOf(text: string) {
  const { imports, functions, body } = parse({ path: '', text });
  return JSON.stringify([imports, functions, body], (key, value) => {
    if (key === 'at') return undefined;
    if (typeof value === 'string') return value.replace(/\s*\n\s*/g, ' ');
    return value?.kind === 'binary' ? joined(value) : Object.is(value, -0) ? '-0' : value;
  });
}

function scriptsIn(folder: string) {
  const files = fs.readdirSync(packageFile(folder), { recursive: true, encoding: 'utf8' });
  return files
    .filter((file) => file.endsWith('.dml'))
    .map((file) => ({ file, text: fs.readFileSync(packageFile(`${folder}/${file}`), 'utf8') }));
}

describe('printing', () => {
  test.each(['templates/library', 'algorithms', 'test/differential/scripts'])('keeps the meaning of %s', (folder) => {
    const scripts = scriptsIn(folder);
    expect(scripts.length).toBeGreaterThan(10);
    for (const { file, text } of scripts) {
      expect(meaningOf(again(text)), file).toBe(meaningOf(text));
      // Without forms, every parenthesis and every literal is the printer's own.
      if (folder !== 'templates/library') continue;
      expect(meaningOf(printScript(parse({ path: file, text })).text), file).toBe(meaningOf(text));
    }
  });

  test("keeps the tensor library's trees exactly, and its comments, within 120 columns", () => {
    const trees = (text: string) =>
      JSON.stringify(parse({ path: '', text }).functions, (key, value) => (key === 'at' ? undefined : value));
    const comments = (text: string) =>
      text
        .match(/(?<=^ *|  )# .*/gm)
        ?.join(' ')
        .replaceAll(' # ', ' ');
    for (const { file, text } of scriptsIn('templates/library')) {
      const printed = again(text);
      expect(trees(printed), file).toBe(trees(text));
      expect(comments(printed), file).toBe(comments(text));
      expect(widest(printed), file).toBeLessThanOrEqual(120);
    }
  });

  test('leaves a script as it is if that is in its own layout', () => {
    const text = `# What it is for.
source("a.dml") as a

# Twice.
f = function(matrix[double] X, int n = 2) return (matrix[double] Y) {
  while (FALSE) { n = n; X = X }  # Never runs.
  [Y] = a::g(X[, 1:(n + 1)], items[1], flag=!(n > 1e3))

  if (n == 1)
    Y = (X + 1.50) - 1
  else if (n == -2) {
    # Nothing else.
    stop("it's \\"two\\"")
  } else {
    for (i in seq(1, n, 2))
      Y[i, ] = -X ^ 2
  }
}
`;
    expect(again(text)).toBe(text);
  });

  test('a hole is one operand', () => {
    const [sum, minus] = [expression`${'a'} + ${'b'}`, spelled('-2')];
    expect(printExpression(expression`${sum} - ${sum} * ${minus} ^ ${minus}`)).toBe('a + b - (a + b) * (-2) ^ (-2)');
    expect(printExpression(expression`-${minus} + ${'X'}[${sum}:3, ${sum}]`)).toBe('-(-2) + X[(a + b):3, a + b]');
    expect(printExpression(expression`${expression`${'a'} ^ 2`} ^ 3`)).toBe('(a ^ 2) ^ 3');
  });

  test('an else stays with its if', () => {
    const text = 'if (a) { if (b) x = 1 } else x = 2\nif (a) if (b) x = 1 else x = 2';
    expect(meaningOf(again(text))).toBe(meaningOf(text));
  });

  test('a long line breaks outside strings, and as far outside brackets and arguments as it can', () => {
    const [text, inner] = [`"${'a, b + '.repeat(12)}"`, `g(${'x, '.repeat(9)}x)`];
    expect(again(`y = f(${text}, ${inner})`)).toBe(`y = f(${text},\n  ${inner})\n`);
    expect(again(`y = f(${text}, rows * ${'n'.repeat(30)})`)).toContain(',\n  rows * n');
  });

  test('breaks messages, cells and comments, but no other string', () => {
    const words = Array.from({ length: 70 }, (_, i) => `${i}.25`).join(' ');
    const text = `# ${words}\nif (TRUE) {\nstop("${words}" + x + "${words}")\nM = matrix("${words}", rows=7, cols=10)\n}`;
    const printed = again(text);
    expect(widest(printed)).toBeLessThanOrEqual(120);
    expect(meaningOf(printed)).toBe(meaningOf(text));
    expect(printed.match(/(?<=^# ).*/gm)?.join(' ')).toBe(words);
    expect(again(`M = read("${words}")`)).toContain(`"${words}"`);
  });

  test('a sum of 100,000 terms fits the stack and the width', () => {
    const printed = again(`x = ${Array.from({ length: 100_000 }, (_, i) => i).join(' + ')}`);
    expect(widest(printed)).toBeLessThanOrEqual(120);
    expect(printed).toMatch(/ 99999\n$/);
  });

  test('tells the origin of each line', () => {
    const [outer, inner] = [{ name: 'outer' }, { name: 'inner' }];
    const [branch, last] = read('if (a) {\nx = 1\n}\n\ny = 2').body;
    const long = assignment(['z'], expression`f(${'a'.repeat(70)}, ${'b'.repeat(70)})`, { origin: inner });
    const body =
      branch.kind === 'if' ? [{ ...branch, body: [...branch.body, long], form: { origin: outer } }, last] : [];
    expect(printScript({ body }).origins).toEqual([outer, outer, inner, inner, outer, undefined, undefined]);
  });
});

describe('guards', () => {
  const linesOf = (draft: Parameters<typeof guarded>[0]) => printScript(guarded(draft)).text.split('\n');

  test('cut a long block, give the reason once, and define a path again where it is read', () => {
    const steps = 'x = exp(x) + 1\n'.repeat(60);
    const lines = linesOf(read(`folder = ifdef($folder, "w")\n${steps}a = read(folder + "/a")\n${steps}`));
    const cuts = lines.filter((line) => line.startsWith('while (FALSE) {}'));
    expect(cuts.map((line) => line.includes('very long'))).toEqual([true, false]);
    expect(lines[lines.indexOf('a = read(folder + "/a")') - 1]).toBe('folder = ifdef($folder, "w")');
  });

  test('hide the scalars of a function only if it has several callers', () => {
    const f = 'f = function(matrix[double] X, int n) return (matrix[double] Y) { Y = X * n }\nA = f(A, 1)\n';
    expect(linesOf(read(f)).join()).not.toContain('FALSE');
    expect(linesOf(read(`${f}B = f(A, 2)`))[1]).toContain('while (FALSE) { n = n }');
  });

  test('set strings apart, with one cut between two', () => {
    const body = read('a = s + 1\nb = s + 2').body.map((each) => withForm(each, { hazards: { readsString: true } }));
    expect(linesOf({ body }).map((line) => line[0])).toEqual(['w', 'a', 'w', 'b', 'w', undefined]);
  });
});
