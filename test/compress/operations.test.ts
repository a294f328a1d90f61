import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import type { Builtin } from '../../src/runtime/builtins/define.ts';
import { INDEX, INDEX_SCALAR } from '../../src/runtime/builtins/indexing.ts';
import { BUILTINS } from '../../src/runtime/builtins/registry.ts';
import { applyCellwise } from '../../src/runtime/cellwise/chain.ts';
import {
  BINARY_FUNCTIONS,
  BINARY_OPERATORS,
  IFELSE,
  UNARY_FUNCTIONS,
  UNARY_OPERATORS,
} from '../../src/runtime/cellwise/operations.ts';
import { isCompressed } from '../../src/runtime/compress/compressed.ts';
import { decompress } from '../../src/runtime/compress/decompress.ts';
import { decodeCompressed, encodeCompressed } from '../../src/runtime/compress/file.ts';
import { gatedChain, linkCall } from '../../src/runtime/compress/link.ts';
import { plan } from '../../src/runtime/compress/plan.ts';
import { sliceRows } from '../../src/runtime/compress/reorganize.ts';
import { heapBytesInUse } from '../../src/runtime/kernels/heap.ts';
import { consume, toCells, withDense } from '../../src/runtime/matrix/matrix.ts';
import { multiply } from '../../src/runtime/matrix/multiply.ts';
import { isMatrix, release, retain } from '../../src/runtime/values.ts';
import { dense, random, sparse, tabulate } from '../matrix/reference.ts';
import { build, everyPairing, generator, recipes, type Recipe } from './encodings.ts';

/** What an operation is given: X, compressed or dense, and the means to make more operands and to call. */
function toolsFor(recipe: Recipe, compressed: boolean) {
  const notes: string[] = [];
  const owned = [];
  const own = (value) => (owned.push(value), value);
  const context = { compress: 'always', statistics: { note: (event: string) => notes.push(event) } };
  const operand = (changes: Partial<Recipe>) => {
    const { matrix, expected } = build({ ...recipe, ...changes });
    return own(compressed ? matrix : dense(expected));
  };
  const invoke = (callee: Builtin, label: string, run, args) => {
    const { direct, gated } = linkCall({ callee, label, inputs: [] }, run, {
      ...context,
      compress: compressed ? 'always' : 'never',
    });
    args.slice(0, callee.consumes ?? 0).forEach(retain);
    return own((args.some(isCompressed) ? gated : direct)(...args));
  };
  const call = (label: string, ...args) => {
    const callee = { rightIndex: INDEX, 'as.scalar(rightIndex)': INDEX_SCALAR }[label] ?? BUILTINS.get(label)!;
    return invoke(callee, label, callee.link({ context, label, names: [] }), args);
  };
  const times = (a, label: string, b) => {
    const transposes = { transposeA: label.startsWith('t'), transposeB: label.endsWith(')') };
    const asDense = (x, y) => withDense(x, (left) => withDense(y, (right) => multiply(left, right, transposes)));
    return invoke(INDEX, label, asDense, [a, b]);
  };
  const cell = (operation, ...args) => {
    const plain = (...values) => applyCellwise(operation, ...values);
    const steps = [{ operation, inputs: args.map((_, i) => i) }];
    return own(args.some(isCompressed) ? gatedChain(steps, plain, operation.name, context)(...args) : plain(...args));
  };
  const numbers = (rows: number, cols: number, form = dense) =>
    own(form(random(rows, cols, { seed: recipe.seed, density: 0.7, wild: recipe.wild && recipe.seed % 2 === 0 })));
  const X = operand({});
  return {
    X,
    n: X.rows,
    m: X.cols,
    next: generator(recipe.seed),
    operand,
    own,
    call,
    times,
    cell,
    numbers,
    notes,
    owned,
  };
}

type Operation = (tools: ReturnType<typeof toolsFor>) => unknown;

function cellsOf(value): number[] {
  if (isCompressed(value)) {
    // Reading it back checks that it is well formed.
    return consume(decompress(value.source ? value : decodeCompressed(encodeCompressed(value))), cellsOf);
  }
  return isMatrix(value) ? [value.rows, value.cols, ...toCells(value)] : [Number(value.value ?? value)];
}

/** Runs it both ways, and gives what the compressed way decompressed. */
function compare(operation: Operation, recipe: Recipe, tolerance: number) {
  const [[wanted], [got, notes]] = [false, true].map((compressed) => {
    const tools = toolsFor(recipe, compressed);
    const cells = cellsOf(operation(tools));
    tools.owned.forEach(release);
    return [cells, tools.notes] as const;
  });
  expect(got.length).toBe(wanted.length);
  // A sparse matrix has no -0, whether it is compressed or not.
  const same = (a: number, b: number) => Object.is(a, b) || (recipe.sparse && a === b);
  const near = (a: number, b: number) => tolerance > 0 && Math.abs(a - b) <= tolerance * Math.max(1, Math.abs(a));
  const wrong = wanted.findIndex((cell, i) => !same(cell, got[i]) && !near(cell, got[i]));
  if (wrong >= 0) expect(got[wrong], `value ${wrong - 2}`).toBe(wanted[wrong]);
  return notes;
}

const byName = (names: string) =>
  names.split(' ').map((name): [string, Operation] => [name, ({ call, X }) => call(name, X)]);
const column = ({ call, X, m }) => call('rightIndex', X, undefined, undefined, m, m);
const selection = ({ n, next, own }, rows: number) => {
  const chosen = Array.from({ length: rows }, () => next(n + 1));
  return own(sparse(tabulate(rows, n, (row, col) => Number(chosen[row] === col))));
};
const flags = ({ next, own }, count: number) =>
  own(dense(tabulate(count, 1, (row) => (row === count - 1 ? 1 : next(3) - 1))));
const { '+': PLUS, '-': MINUS, '*': TIMES, '/': DIVIDE, '>': GREATER, '==': EQUALS } = BINARY_OPERATORS;

const EXACT: [string, Operation][] = [
  ...byName('decompress compress nrow length sum mean min max colSums colMeans colMins colMaxs'),
  ...byName('rowSums rowMeans rowMins rowMaxs rowIndexMax rowIndexMin'),
  ['X v', ({ times, X, m, numbers }) => times(X, '%*%', numbers(m, 1))],
  ['X B', ({ times, X, m, numbers }) => times(X, '%*%', numbers(m, 3))],
  ['X t(B)', ({ times, X, m, numbers }) => times(X, '%*% t()', numbers(2, m))],
  ['B t(X)', ({ times, X, m, numbers }) => times(numbers(2, m), '%*% t()', X)],
  ['u X', ({ times, X, n, numbers }) => times(numbers(1, n), '%*%', X)],
  ['U X', ({ times, X, n, numbers }) => times(numbers(3, n), '%*%', X)],
  ['t(X) u', ({ times, X, n, numbers }) => times(X, 't() %*%', numbers(n, 1))],
  ['t(X) S, sparse', ({ times, X, n, numbers }) => times(X, 't() %*%', numbers(n, 3, sparse))],
  ['a kept t(X) times u', ({ call, times, X, n, numbers }) => times(call('t', X), '%*%', numbers(n, 1))],
  ['t(t(X))', ({ call, X }) => call('t', call('t', X))],
  ['t(X) X', ({ times, X }) => times(X, 't() %*%', X)],
  ['t(X) Y', ({ times, X, operand }) => times(X, 't() %*%', operand({ seed: 77 }))],
  [
    't(X) (w * X v)',
    ({ times, cell, X, n, m, numbers }) =>
      times(X, 't() %*%', cell(TIMES, numbers(n, 1), times(X, '%*%', numbers(m, 1)))),
  ],
  [
    '(X B + row) v',
    ({ times, cell, X, m, numbers }) =>
      times(cell(PLUS, times(X, '%*%', numbers(m, 2)), numbers(1, 2)), '%*%', numbers(2, 1)),
  ],
  ['selection X', (tools) => tools.times(selection(tools, 3), '%*%', tools.X)],
  ['long selection X', (tools) => tools.times(selection(tools, 40), '%*%', tools.X)],
  ['-X', ({ cell, X }) => cell(UNARY_OPERATORS['-'], X)],
  ['round(X)', ({ cell, X }) => cell(UNARY_FUNCTIONS.round, X)],
  ['1 / X', ({ cell, X }) => cell(DIVIDE, 1, X)],
  ['X - 3', ({ cell, X }) => cell(MINUS, X, 3)],
  ['X * row', ({ cell, X, m, numbers }) => cell(TIMES, X, numbers(1, m))],
  ['max(X, row)', ({ cell, X, m, numbers }) => cell(BINARY_FUNCTIONS.max, X, numbers(1, m))],
  ['ifelse(X > 0, X, 2)', ({ cell, X }) => cell(IFELSE, cell(GREATER, X, 0), X, 2)],
  ['column == row', (tools) => tools.cell(EQUALS, column(tools), tools.numbers(1, 5))],
  ['outer', (tools) => tools.call('outer', column(tools), tools.numbers(1, 5), '<')],
  ['replace 0', ({ call, X }) => call('replace', X, 0, 7)],
  ['replace NaN', ({ call, X }) => call('replace', X, NaN, 0)],
  ['contains', ({ call, X, next }) => call('contains', X, [0, 1, 4, NaN, Infinity][next(5)])],
  ['columns', ({ call, X, m, next }) => call('rightIndex', X, undefined, undefined, 1 + next(m / 2), m - next(m / 2))],
  ['block', ({ call, X, n, m, next }) => call('rightIndex', X, 1 + next(n / 2), n - next(n / 2), 1 + next(m / 2), m)],
  [
    'rows',
    ({ call, X, n, own }) =>
      isCompressed(X) ? own(sliceRows(X, 1, n)) : call('rightIndex', X, 2, n, undefined, undefined),
  ],
  [
    'cell',
    ({ call, X, n, m, next }) =>
      ((row, col) => call('as.scalar(rightIndex)', X, row, row, col, col))(1 + next(n), 1 + next(m)),
  ],
  ['removeEmpty of chosen rows', (tools) => tools.call('removeEmpty', tools.X, 'rows', flags(tools, tools.n))],
  ['removeEmpty of chosen columns', (tools) => tools.call('removeEmpty', tools.X, 'cols', flags(tools, tools.m))],
  ['order', ({ call, X, m, next }) => call('order', X, 1 + next(m), next(2) === 0, false)],
  [
    'order by two columns, as numbers',
    ({ call, X, m, own }) => call('order', X, own(dense(tabulate(2, 1, (row) => (row === 0 ? m : 1)))), false, true),
  ],
  ['cbind', ({ call, X, n, numbers, operand }) => call('cbind', X, numbers(n, 2), operand({ seed: 5 }))],
  ['rbind with itself', ({ call, X }) => call('rbind', call('rbind', X, X), X)],
  ['rbind', ({ call, X, m, numbers, operand }) => call('rbind', X, operand({ seed: 5 }), X, numbers(3, m))],
];

/** These divide or raise to powers, and so round. */
const ROUNDED: [string, Operation][] = [
  ...byName('var sd colVars colSds rowVars rowSds rowProds'),
  ['exp(X)', ({ cell, X }) => cell(UNARY_FUNCTIONS.exp, X)],
  ['moment', (tools) => tools.call('moment', column(tools), 2 + tools.next(3))],
];

/** These stay compressed only for some values or shapes, or never. */
const DECOMPRESSING: [string, Operation][] = [
  ...byName('prod colProds t cumsum'),
  ['rowSums(t(X) + 1)', ({ call, cell, X }) => call('rowSums', cell(PLUS, call('t', X), 1))],
  ['rowMaxs(t(X))', ({ call, X }) => call('rowMaxs', call('t', X))],
  ['X B, wide', ({ times, X, m, numbers }) => times(X, '%*%', numbers(m, 6))],
  ['U X, wide', ({ times, X, n, numbers }) => times(numbers(6, n), '%*%', X)],
  ['X S, sparse', ({ times, X, m, numbers }) => times(X, '%*%', numbers(m, 4, sparse))],
  ['X Y', ({ times, X, m, operand }) => times(X, '%*%', operand({ rows: m, seed: 3 }))],
  ['reshape', ({ call, X, n, m }) => call('matrix', X, n / 2, m * 2, undefined, undefined)],
  ['removeEmpty of rows', ({ call, X }) => call('removeEmpty', X, 'rows')],
  ['removeEmpty of columns', ({ call, X }) => call('removeEmpty', X, 'cols')],
  ['removeEmpty by its own column', (tools) => tools.call('removeEmpty', tools.X, 'rows', column(tools))],
  ['X * column', ({ cell, X, n, numbers }) => cell(TIMES, X, numbers(n, 1))],
];

describe.each([
  ['exactly', EXACT, 0, true],
  ['but for rounding', ROUNDED, 1e-12, true],
  ['by any route', DECOMPRESSING, 1e-12, false],
] as const)('equal to the dense result %s', (_, operations, tolerance, staysCompressed) => {
  test.each(operations)('%s', (_name, operation) => {
    for (const recipe of everyPairing) {
      const notes = compare(operation, recipe, tolerance);
      if (staysCompressed) expect(notes, JSON.stringify(recipe.groups[1])).toEqual([]);
    }
    const property = fc.property(recipes, (recipe) => void compare(operation, recipe, tolerance));
    fc.assert(property, { seed: 7, numRuns: Number(process.env.PROPERTY_RUNS ?? 30) });
  });
});

test('operations give back all the memory that they take', () => {
  const recipe = { ...everyPairing[20], rows: 2052 };
  const runAll = () =>
    [...EXACT, ...ROUNDED, ...DECOMPRESSING].forEach(([, operation]) => compare(operation, recipe, 1e-9));
  runAll();
  const before = heapBytesInUse();
  runAll();
  expect(heapBytesInUse()).toBeLessThanOrEqual(before);
});

test('with many groups, t(X) X and row aggregates go block by block, and say so', () => {
  const plain = random(300, 400, { density: 0.5 });
  const { times, call, notes } = toolsFor(everyPairing[0], true);
  const [X, D] = [plan(dense(plain)), dense(plain)];
  expect(cellsOf(times(X, 't() %*%', X))).toEqual(cellsOf(times(D, 't() %*%', D)));
  expect(cellsOf(call('rowMaxs', X))).toEqual(cellsOf(call('rowMaxs', D)));
  expect(notes).toEqual(['decompressed block by block for t() %*%', 'decompressed block by block for rowMaxs']);
});
