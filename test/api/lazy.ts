import fs from 'node:fs';
import { afterAll, describe, expect, test } from 'vitest';
import {
  ScriptError,
  SystemDSContext,
  Tensor,
  type Frame,
  type List,
  type Matrix,
  type Results,
  type Scalar,
} from '../../src/api/index.ts';
import type { EngineName } from '../../src/engines/index.ts';
import { packageFile } from '../../src/package-files.ts';
import { scratchFolder } from '../scratch.ts';

const closeTo = (rows: number[][]) => rows.map((row) => row.map((cell) => expect.closeTo(cell, 9)));

/** What every engine must do with lazy values. */
export function testLazyValues(engine: EngineName) {
  const scratch = scratchFolder();
  const printed: string[] = [];
  const sds = new SystemDSContext({ engine, print: (line) => printed.push(line) });
  afterAll(() => sds.close());

  /** Computes all first items in one script, and compares them with the second. */
  async function expectEach(...pairs: [Parameters<typeof sds.combine>[0], unknown][]) {
    expect(await sds.combine(...pairs.map(([value]) => value)).compute()).toEqual(pairs.map(([, value]) => value));
  }

  // prettier-ignore
  const X = sds.fromArray([[1, 2, 3], [4, 6, 5]]);
  const row = (...cells: number[]) => sds.fromArray([cells]);

  // prettier-ignore
  describe('matrices and scalars', () => {
    test('operators, with scalars, rows and matrices on either side', () =>
      expectEach(
        [X.add(1).mul(2).sub(X).div(2), [[1.5, 2, 2.5], [3, 4, 3.5]]],
        [X.sub(X.min(0)), [[0, 0, 0], [3, 4, 2]]],
        [sds.scalar(10).sub(X).sum(), 39],
        [X.matMul(X.t()), [[14, 31], [31, 77]]],
        [X.gt(1).and(X.mod(2).eq(0).not()).or(X.ge(6)), [[0, 0, 1], [0, 1, 1]]],
        [X.le(2).add(X.lt(2)).add(X.ne(5)).neg(), [[-3, -2, -1], [-1, -1, expect.closeTo(0)]]],
        [sds.scalar(-2).pow(2).sub(-1).pow(-1), 0.2],
        [X.sum().gt(20), true],
        [sds.scalar(7).div(2).toInt().toMatrix(), [[3]]],
        [sds.scalar(2).toBoolean(), true],
        [sds.scalar(2 ** 40).toDouble().mul(2 ** 40), 2 ** 80],
      ));

    test('functions of each cell', () => {
      const names = ['abs', 'sign', 'sqrt', 'exp', 'log', 'floor', 'ceil', 'round', 'sin', 'cos', 'tan', 'asin', 'acos', 'atan', 'sinh', 'cosh', 'tanh'] as const;
      return expectEach(
        ...names.map((name): [Matrix, unknown] => [row(0.2, 0.7)[name](), closeTo([[Math[name](0.2), Math[name](0.7)]])]),
        [sds.scalar(8).log(2), expect.closeTo(3, 12)],
        [row(NaN, Infinity, 1).isNaN(), [[1, 0, 0]]],
        [row(NaN, Infinity, 1).isInf(), [[0, 1, 0]]],
      );
    });

    test('aggregates', () =>
      expectEach(
        [X.sum(0), [[5, 8, 8]]], [X.sum(1), [[6], [15]]], [X.mean(), 3.5], [X.prod(1), [[6], [120]]], [X.max(), 6],
        [X.var(0), [[4.5, 8, 2]]], [X.sd(1), [[1], [1]]], [X.argmax(1), [[3], [2]]], [X.argmin(0), [[1, 1, 1]]],
        [X.nRow(), 2], [X.nCol(), 3], [X.matMul(X.t()).trace(), 91], [row(1, 2, 1).countDistinct(), 2],
        [sds.seq(1, 5).median(), 3], [sds.seq(1, 5).quantile(0.3), 2], [sds.seq(1, 5).moment(2), 2],
        [X.cumsum(), [[1, 2, 3], [5, 8, 8]]], [X.cumprod().max(), 15], [X.cummin().max(), 3], [X.rev().cummax().min(), 4],
      ));

    test('slices count as those of arrays do', () =>
      expectEach(
        [X.slice(1), [[4, 6, 5]]],
        [X.slice(undefined, [0, -1]), [[1, 2], [4, 6]]],
        [X.slice([0, 1], [1]), [[2, 3]]],
        [X.slice(-2, [-2]), [[2, 3]]],
        [X.slice(-1, -1).toScalar(), 5],
      ));

    test('making and rearranging', () =>
      expectEach(
        [sds.full([1, X.nCol()], 7), [[7, 7, 7]]],
        [sds.seq(5, 1, -2), [[5], [3], [1]]],
        [sds.rand(2, 1, { min: 4, max: 4.4, seed: 1 }).round(), [[4], [4]]],
        [X.reshape(3, 2), [[1, 2], [3, 4], [6, 5]]],
        [row(1).rbind(row(2)).cbind(sds.fromArray([3, 4])), [[1, 3], [2, 4]]],
        [X.t().order({ by: 1, decreasing: true }), [[2, 6], [3, 5], [1, 4]]],
        [X.t().order({ by: 1, indexReturn: true }), [[1], [3], [2]]],
        [X.filter(X.sum(1).gt(10)), [[4, 6, 5]]],
        [X.filter(X.sum(1).gt(99)), []],
        [row(NaN, 1).replace(NaN, 9), [[9, 1]]],
        [sds.fromArray([2, 1]).diag(), [[2, 0], [0, 1]]],
        [sds.fromArray([2, 2]).unique(), [[2]]],
        [sds.fromArray([2, 1]).toOneHot(3), [[0, 1, 0], [1, 0, 0]]],
      ));

    test('linear algebra', () => {
      const cells = [[4, 2], [2, 5]];
      const A = sds.fromArray(cells);
      const [[U, S, V], [values], [P, L, upper], [, R]] = [A.svd(), A.eigen(), A.lu(), A.qr()];
      return expectEach(
        [A.cholesky(), closeTo([[2, 0], [1, 2]])],
        [A.inv().mul(16), closeTo([[5, -2], [-2, 4]])],
        [A.solve(sds.fromArray([8, 12])), closeTo([[1], [2]])],
        [U.matMul(S).matMul(V.t()), closeTo(cells)],
        [values.prod(), expect.closeTo(16, 9)],
        [P.t().matMul(L).matMul(upper), closeTo(cells)],
        [R.diag().prod().abs(), expect.closeTo(16, 9)],
      );
    });

    test('every bit of a number passes in and out', async () => {
      const cells = [0.1 + 0.2, 5e-324, 1e300, -Infinity, NaN, 2 ** 53, -1e21];
      await expectEach([sds.fromArray([cells]), [cells]], ...cells.map((cell): [never, number] => [sds.scalar(cell) as never, cell]));
      const tensor = await sds.fromArray(new Tensor('int64', [1n, 2n, 3n, 4n], [1, 2, 2])).toTensor().compute();
      expect([tensor.dims, tensor.data]).toEqual([[1, 4], Float64Array.of(1, 2, 3, 4)]);
    });
  });

  // Each is a script of its own, since a second use of a value can keep SystemDS from the rewrite.
  describe('what SystemDS would miscompile', () => {
    const gappy = row(NaN, 0, 3);
    const [two, column] = [sds.scalar(2), sds.fromArray([1, 2, 3])];
    const { lm, lmDS, scale, union } = sds.algorithms;
    const { twice, label, merged } = sds.source(
      scratch(
        'shared.dml',
        `twice = function(matrix[double] X, matrix[double] W = matrix(0, 1, 1), double a = 1, double b = 0) return (matrix[double] Y) {
          Y = X
          for (i in 1:2) Y = a * Y + b + sum(W)
        }
        merged = function(matrix[double] A, matrix[double] B) return (matrix[double] R) {
          R = unique(rbind(A, B))
        }
        label = function(matrix[double] W = matrix(0, 1, 1), string left = "(", string right = ")") return (string text) {
          text = "" + nrow(W)
          for (i in 1:1) text = left + text + right
        }`,
      ),
    );
    const fit = (algorithm: typeof lm, options: object) =>
      algorithm(column, column.add(2), { reg: 0, verbose: false, ...options });

    // prettier-ignore
    test.each<[string, Parameters<typeof sds.combine>, unknown[]]>([
      ['not of a comparison with NaN', [gappy.lt(1).not(), gappy.gt(1).not(), gappy.sum().lt(1).not()], [[[1, 0, 1]], [[1, 1, 0]], true]],
      ['such a comparison equal to 0', [gappy.lt(1).eq(0), gappy.ge(1).eq(two.sub(2)), gappy.sum().le(1).eq(false)], [[[1, 0, 1]], [[1, 1, 0]], true]],
      ['a matrix and a number', [gappy.and(2), gappy.or(1), two.and(gappy), gappy.and(0)], [[[1, 0, 1]], [[1, 1, 1]], [[1, 0, 1]], [[0, 0, 0]]]],
      ['two numbers', [two.and(3), two.or(0), two.and(false), sds.scalar(true).and(NaN), two.not()], [true, true, false, true, false]],
      ['a matrix and its negation', [X.or(X.not()).sum(), gappy.and(gappy.not())], [6, [[0, 0, 0]]]],
      ['the distinct cells of two matrices', [X.rbind(X.add(1)).unique().sum(), column.rbind(column.add(1)).unique().nRow()], [28, 4]],
      ['the size of a union', [union(column, column.add(1)).nRow()], [4]],
      ['the size of the distinct rows that a function gives', [merged(column, column.add(1)).nRow()], [4]],
      ['a list of one number', [sds.list(3).asMatrix()], [[[3]]]],
      ['one value for two parameters', [scale(column, { center: false })[0].min().gt(0), scale(column, { scale: false })[0]], [true, [[-1], [0], [1]]]],
      ['an algorithm that another calls', [fit(lmDS, { icpt: 1 }), fit(lm, { reg: 1 })], [closeTo([[1], [2]]), closeTo([[26 / 15]])]],
      ['a default that is no constant', [twice(row(1), { W: row(1), a: 2, b: 3 }), twice(row(1), { a: 5, b: 2 })], [[[16]], [[37]]]],
      ['text beside such a default', [label({ W: column, left: '<', right: '>' }), label({ left: '[', right: '<' })], ['<3>', '[1<']],
    ])('%s', async (_, values, expected) => {
      expect(await sds.combine(...values).compute()).toEqual(expected);
    });
  });

  test('a chain of 2,000 operations', async () => {
    let sum = X;
    for (let i = 0; i < 1000; i++) sum = sum.add(1).abs();
    expect(await sum.min().compute()).toBe(1001);
  });

  test('text stays text', () => {
    const texts = ['', 'a"); stop("x', "it's # $1 /*", 'back\\', 'a\\nb', 'two\r\nlines\n', '\t°·¶‡ é 😀'];
    const frame = texts.slice(1).map((text) => ({ 'a "name", °': text }));
    return expectEach(
      [sds.fromRecords(frame), frame],
      ...texts.map((text): [never, string] => [sds.scalar(text) as never, text]),
    );
  });

  test('frames keep their names, types and missing cells, and encode', async () => {
    const people = [
      { town: 'Graz', age: 30, height: 1.5, member: true },
      { town: 'Linz', age: 40, height: 2, member: false },
      { town: null, age: 50, height: 1.75, member: true },
    ];
    const F = sds.fromRecords(people);
    const known = F.slice([0, 2], [0, 2]);
    const spec = { dummycode: ['town'] };
    const [encoded, meta] = known.transformEncode({ spec });
    // prettier-ignore
    await expectEach(
      [F, people],
      [encoded, [[1, 0, 30], [0, 1, 40]]],
      [sds.fromRecords([{ town: 'Linz', age: 7 }]).transformApply({ spec, meta }), [[0, 1, 7]]],
      [meta.transformDecode({ spec, target: encoded }).slice(1, 0).toScalar(), 'Linz'],
      [known.replace('Graz', 'Wien').slice(0, 0).toScalar(), 'Wien'],
      [F.slice(0, 1).cbind(F.slice(1, 1)).toMatrix(), [[30, 40]]],
      [F.rbind(F).nRow().mul(F.nCol()), 24],
      [F.slice(0, [1, 3]).toMatrix(), [[30, 1.5]]],
    );
  });

  test('lists', () => {
    const named = sds.dict({ first_row: X.slice(0), label: 'a', inner: [1, true] });
    return expectEach(
      [named, { first_row: [[1, 2, 3]], label: 'a', inner: [1, true] }],
      [named.get('first_row').asMatrix().sum(), 6],
      [named.get(1).asScalar(), 'a'],
      [named.get(-1).asList().length(), 2],
      [sds.list(row(1), 2.5), [[[1]], 2.5]],
    );
  });

  test('files are written only once computed, and read by their .mtd or by options', async () => {
    const [csv, binary, table] = [scratch('out "x".csv'), scratch('x'), scratch('table.tsv', 'a\tb\nx\t?\n')];
    const writes = sds.combine(X.write(csv), X.toFrame().write(binary));
    expect(fs.existsSync(csv)).toBe(false);
    expect(await writes.compute()).toEqual([undefined, undefined]);
    const options = { format: 'csv', header: true, sep: '\t', naStrings: ['?'] } as const;
    await expectEach(
      [sds.read(csv).sum(), 21],
      [sds.read(scratch('plain.csv', '1,2\n')), [[1, 2]]],
      [sds.read(binary).slice(0), [{ C1: 1, C2: 2, C3: 3 }]],
      [sds.read(table, { dataType: 'frame', ...options }), [{ a: 'x', b: null }]],
      [sds.read(scratch('word', 'hello'), { dataType: 'scalar', valueType: 'string' }), 'hello'],
    );
  });

  describe('a sourced file', () => {
    const functions = sds.source(
      scratch(
        'my functions.dml',
        `affine = function(matrix[double] X, double scale = 2, int shift = -1) return (matrix[double] Y) { Y = scale * X + shift }
        extremes = function(matrix[double] X) return (matrix[double] low, list[unknown] high) {
          print("called")
          low = colMins(X)
          high = list(max(X))
        }
        squared_error = function(matrix[double] X, matrix[double] y, matrix[double] B) return (matrix[double] loss) {
          loss = as.matrix(sum((y - X %*% B) ^ 2))
        }
        fail = function(string reason) { stop(reason) }`,
      ),
    );

    test('takes arguments by position, by name and by default', () =>
      expectEach(
        [functions.affine(row(1, 2)), [[1, 3]]],
        [functions.affine(row(1, 2), X.max()), [[5, 11]]],
        [functions.affine(row(1, 2), undefined, 1), [[3, 5]]],
        [functions.affine(row(1, 2), { shift: 0 }), [[2, 4]]],
      ));

    test('runs once for all its results, and effects keep their order', async () => {
      const results = functions.extremes<Results<[Matrix, List]>>(X);
      expect(await results.compute()).toEqual([[[1, 2, 3]], [6]]);
      printed.length = 0;
      await sds.combine(results[0].slice(0, 0).print(), results[1].length().print()).compute();
      expect(printed).toEqual(['called', '1.000\n', '1']);
    });

    test('lends a function to an algorithm', async () => {
      const x = sds.seq(1, 5);
      // The default of numB is ncol(X), which names another parameter.
      const options = { params: ['reg'], paramValues: [sds.fromArray([55, 0])], verbose: false };
      const { gridSearch } = sds.algorithms;
      const [B] = gridSearch<Results<[Matrix]>>(x, x.mul(2), 'lm', functions.squared_error.evalName, options);
      // The penalty of 55 would halve the slope.
      expect(await B.compute()).toEqual(closeTo([[2]]));
    });

    test('runs once for all later scripts if a result is cached', async () => {
      const [low, high] = functions.extremes<Results<[Matrix, List]>>(X);
      const twice = low.cache().mul(2);
      printed.length = 0;
      expect(await twice.compute()).toEqual([[2, 4, 6]]);
      expect(await sds.combine(low.sum(), high).compute()).toEqual([6, [6]]);
      expect(printed).toEqual(['called']);
    });

    test('rejects with its error, and the context lives on', async () => {
      const failure = functions.fail('out of luck').compute();
      await expect(failure).rejects.toThrow(ScriptError);
      await expect(failure).rejects.toThrow('out of luck');
      expect(await X.sum().compute()).toBe(21);
    });
  });

  test('algorithms', () => {
    const { sigmoid, lm } = sds.algorithms;
    const x = sds.seq(1, 5);
    return expectEach(
      [sigmoid(row(0, Math.log(3))), closeTo([[0.5, 0.75]])],
      [lm(x, x.mul(2).add(3), { icpt: 1, reg: 0, verbose: false }), closeTo([[2], [3]])],
    );
  });

  describe('a random value is one draw', () => {
    const random = sds.source(
      scratch(
        'random.dml',
        `noise = function(int n) return (matrix[double] R) { R = rand(rows=n, cols=1) }
        nested = function(int n) return (matrix[double] R) { R = noise(n); R = R + sample(1000000, n) }
        columns = function(int seed = -1) return (matrix[double] R) {
          R = matrix(0, rows=2, cols=3)
          for (j in 1:3) R[, j] = rand(rows=2, cols=1, seed=seed)
        }
        several = function() return (double d, int i, boolean b, string s, frame[unknown] F, list[unknown] L,
            matrix[double] E) {
          d = floor(1e6 * sum(rand(rows=1, cols=1)))
          i = as.integer(d)
          b = d %% 2 == 0
          s = "n " + i
          F = as.frame(rand(rows=2, cols=1))
          L = list(w=rand(rows=1, cols=2), rate=d + 0.5)
          E = matrix(0, rows=0, cols=2)
        }
        jittered = function(matrix[double] X) return (matrix[double] Y) { Y = X + rand(rows=1, cols=1) }
        loud = function(int seed) return (matrix[double] R) { print("drawing"); R = rand(rows=1, cols=1, seed=seed) }`,
      ),
    );

    test.each([
      ['rand', () => sds.rand(3, 1)],
      ['rand with the seed -1', () => sds.rand(3, 1, { seed: -1 })],
      ['a function that calls rand and sample', () => random.nested(3)],
      ['a loop', () => random.columns()],
    ])('%s', async (_, make) => {
      const value = make();
      const first = await value.compute();
      const [again, other] = await sds.combine(value.add(0), make()).compute();
      expect(again).toEqual(first);
      expect(other).not.toEqual(first);
      expect(new Set(first.flat()).size).toBe(first.flat().length);
    });

    test('the parts of a split share no row', async () => {
      const rows = sds.seq(1, 200);
      const [train, held] = sds.algorithms.split(rows, rows, { f: 0.8, cont: false });
      const all = [...(await train.compute()), ...(await held.compute())].flat();
      expect(all.sort((a, b) => a - b)).toEqual(Array.from({ length: 200 }, (_, i) => i + 1));
    });

    test('results of every kind keep their values and types', async () => {
      const results = random.several<Results<[Scalar, Scalar, Scalar, Scalar, Frame, List, Matrix]>>();
      const [d, i, b, s, F, L, E] = results;
      const all = sds.combine(d.toText(), i.toText(), b, s, F, L, L.get('w').asMatrix(), E.nRow(), E.nCol());
      expect(await all.compute()).toEqual(await all.compute());
    });

    test('it is drawn again once a file that it came from has changed', async () => {
      const file = scratch('drawn-from.csv', '100\n');
      const value = random.jittered(sds.read(file, { rows: 1, cols: 1 })).sum();
      expect(await value.compute()).toBe(await value.compute());
      fs.writeFileSync(file, '2000\n');
      expect(Math.floor(await value.compute())).toBe(2000);
    });

    test('a function whose seed is given keeps nothing', async () => {
      const value = random.loud(7);
      expect(await value.compute()).toEqual(await value.compute());
      expect(printed.splice(0).filter((line) => line === 'drawing')).toHaveLength(2);
    });
  });

  test('an ONNX model is one more function', async () => {
    const classify = sds.onnx(packageFile('examples/digits.onnx'));
    const [digit] = classify<Results<[Matrix, Matrix]>>(sds.read(packageFile('examples/digits.csv')));
    // The labels of the five images in the data set.
    expect(await digit.t().compute()).toEqual([[3, 1, 4, 5, 9]]);
  });
}
