import fs from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Library } from '../../src/dml/library.ts';
import { linkModule } from '../../src/dml/modules.ts';
import { parse } from '../../src/dml/parser.ts';
import type { Assignment, Expression } from '../../src/dml/syntax.ts';
import { validate } from '../../src/dml/validate.ts';
import { ScriptError } from '../../src/errors.ts';
import { BUILTINS } from '../../src/runtime/builtins/registry.ts';
import { suggestion } from '../../src/suggestion.ts';
import { edited, editsOf, forDamagedCopies, fuzzing } from '../mutations.ts';

const sample = (name: string) =>
  fs.readFileSync(new URL(`../differential/scripts/${name}.dml`, import.meta.url), 'utf8').replace(/^source.*/gm, '');
const library = new Library(() => ({ read: () => undefined }));

/** Damaged scripts are not run: they might never end. */
function expectAcceptedOrLocated(text: string) {
  try {
    const module = linkModule({ path: 'fuzz.dml', text }, () => undefined);
    validate(module, { builtins: BUILTINS, library, scriptArguments: new Set() });
  } catch (error) {
    if (!(error instanceof ScriptError)) throw error;
    const [, line, column] = /^fuzz\.dml:(\d+):(\d+): \S/.exec(error.message)!.map(Number);
    expect(column).toBeLessThanOrEqual(text.split('\n')[line - 1].length + 1);
  }
}

const WORDS =
  String.raw`if else for parfor while in function return source as setwd ifdef exists eval seq TRUE matrix[double]
  ( ) [ ] { } , ; : :: = <- += + - ! ^ %*% %% & == " ' \ # /* */ $ $1 . 1e 1e999 .5L x é 😀`.split(/\s+/);

test.each(['control', 'functions', 'lists', 'matrices'])(
  'a damaged %s.dml is accepted, or its fault has a place',
  (name) => {
    const text = sample(name);
    const tokens = text.match(/\w+\s*|[^]\s*/g)!;
    const edits = editsOf(fc.constantFrom(...WORDS).map((word) => [`${word} `]));
    fc.assert(
      fc.property(edits, (list) => expectAcceptedOrLocated(edited(tokens, list).join(''))),
      fuzzing,
    );
    forDamagedCopies(Buffer.from(text), (bytes) => expectAcceptedOrLocated(Buffer.from(bytes).toString()));
  },
);

/** From the language reference, loosest first. Only ^ groups to the right. */
const LEVELS = [['|'], ['&'], ['<', '>=', '==', '!='], ['+', '-'], ['*', '/'], ['%%', '%/%'], ['%*%'], ['^']];

/** An expression as a person might write it, and with every bracket. */
interface Written {
  text: string;
  bracketed: string;
  level: number;
}

const blank = fc.constantFrom(' ', '  ', '\t', '\n', '\r\n', ' /* ) " */ ', ' # ] "\n');
const atom = (text: string, bracketed = text): Written => ({ text, bracketed, level: LEVELS.length });
const above = (level: number, { text, level: own }: Written) => (own > level ? text : `(${text})`);

const { expression } = fc.letrec<{ expression: Written }>((tie) => {
  const inner = tie('expression');
  const string = fc.string({ unit: fc.constantFrom(...`a"'#/*\n{$é`.split('')) });
  const binary = fc.tuple(fc.constantFrom(...LEVELS.flat()), inner, inner, blank).map(([operator, a, b, gap]) => {
    const level = LEVELS.findIndex((operators) => operators.includes(operator));
    const [left, right] = operator === '^' ? [level, level - 1] : [level - 1, level];
    const text = [above(left, a), operator, above(right, b)].join(gap);
    return { text, bracketed: `(${a.bracketed} ${operator} ${b.bracketed})`, level };
  });
  return {
    expression: fc.oneof(
      { maxDepth: 5 },
      fc.constantFrom('x', 'iffy', 'e1', 'TRUE', '$1').map((name) => atom(name)),
      fc
        .double({ min: 0, noNaN: true, noDefaultInfinity: true })
        .map((value) => atom(value.toExponential(), String(value))),
      string.map((text) => atom(JSON.stringify(text))),
      binary,
      binary,
      fc
        .tuple(inner, inner, blank)
        .map(([a, b, gap]) => atom(`f(${a.text},${gap}k=${b.text})`, `f(${a.bracketed}, k=${b.bracketed})`)),
      fc.tuple(inner, inner).map(([a, b]) => atom(`X[${a.text} : ${b.text}, ]`, `X[${a.bracketed}:${b.bracketed}]`)),
    ),
  };
});

function bracketed(tree: Expression): string {
  switch (tree.kind) {
    case 'binary':
      return `(${bracketed(tree.left)} ${tree.operator} ${bracketed(tree.right)})`;
    case 'call':
      return `${tree.name}(${tree.args.map(({ name, value }) => (name ? `${name}=` : '') + bracketed(value)).join(', ')})`;
    case 'index':
      return `${tree.name}[${bracketed(tree.rows.lower!)}:${bracketed(tree.rows.upper!)}]`;
    case 'variable':
      return tree.name;
    case 'scriptArgument':
      return `$${tree.name}`;
    default:
      return tree.kind === 'boolean' ? 'TRUE' : JSON.stringify('value' in tree && tree.value);
  }
}

test('an expression is read as it was meant, whatever blanks and comments are in it', () => {
  const property = fc.property(expression, ({ text, bracketed: meant }) => {
    const { body } = parse({ path: 'fuzz.dml', text: `y = ${text}` });
    expect(body.map((statement) => bracketed((statement as Assignment).value))).toEqual([meant]);
  });
  fc.assert(property, fuzzing);
});

test.each(['(', '[', '-', '!', 'f(', 'X[', 'X [', 'ifdef($a, ', '2 ^ ', '1 while (a) { y = '])(
  '%j, 100,000 times over, is refused without overflowing the stack',
  (opening) => {
    const text = `y = ${opening.repeat(100_000)}`;
    expect(() => parse({ path: 'deep.dml', text })).toThrow('nested more than 400 levels');
  },
);

test('an index of millions of characters is read', () => {
  const text = `y = X [nchar("${'a'.repeat(20_000_000)}"), 1]`;
  expect(parse({ path: 'long.dml', text }).body.length).toBe(1);
});

test('no spelling is suggested for a name too long to have been typed', () => {
  expect(suggestion('a'.repeat(100_000), [`${'a'.repeat(100_000)}b`])).toBe('');
});
