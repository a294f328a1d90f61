import { readFileSync } from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { bundledEngine } from '../../src/engines/bundled.ts';
import { inEmptyFolders } from '../cli/command-line.ts';
import { runDml, scriptFile, withoutLeaks } from './run-dml.ts';

inEmptyFolders();

const HELPED = 'parfor iteration ran on another thread';

/** A function whose loops' rounds each take `pause` nanoseconds, which leaves a worker its turn on a busy machine. */
async function loaded(body: string) {
  const script = `
    rest = function(double pause) {
      start = time()
      while (time() - start < pause) {}
    }
    pair = function(int i) return (matrix[double] row, string name) { row = matrix(i / 7, 1, 2); name = "n" + i }
    main = function(double pause) {\n${body}\n}`;
  const [printed, warnings]: string[][] = [[], []];
  const options = {
    profile: true,
    print: (line: string) => printed.push(line),
    warn: (text: string) => warnings.push(text),
  };
  const main = await bundledEngine({ threads: 2 }).load(scriptFile(script), 'main', options);
  async function run(pause: number) {
    const failure = await main.call([{ kind: 'double', value: pause }], []).then(
      () => undefined,
      (error: Error) => error.message.replace(/\S*script\.dml/g, ''),
    );
    return { printed: printed.splice(0), failure, notes: main.takeProfile!()!.notes };
  }
  return { run, warnings, release: () => main.release() };
}

/** Runs a body as it is until a worker has taken part, and checks that each run gives what it gives with `for`. */
async function expectAsInOrder(body: string) {
  const [inOrder, parallel] = [
    await loaded(body.replaceAll('parfor', 'for').replaceAll(', check=0', '')),
    await loaded(body),
  ];
  const { printed, failure } = await inOrder.run(0);
  expect(failure).toBeUndefined();
  let helped = false;
  for (let tries = 0; tries < 200 && !helped; tries++) {
    const outcome = await parallel.run(1e7);
    expect(outcome).toMatchObject({ printed, failure });
    helped = outcome.notes.has(HELPED);
  }
  await Promise.all([inOrder.release(), parallel.release()]);
  expect({ helped, warnings: parallel.warnings }).toEqual({ helped: true, warnings: [] });
}

describe('with other threads, the result is that of running in order', () => {
  test('for matrices, frames, lists, sums, prints and the variables that outlast the loop', () =>
    expectAsInOrder(`
      X = rand(rows=2000, cols=6, seed=1)
      C = compress(round(X))
      S = -rand(rows=8, cols=500, sparsity=0.02, seed=2)
      words = frame(["a", "b"], rows=1, cols=2)
      inputs = list(X=X, T=tensor(2, dims=[2, 2, 2]), n=3)
      R = matrix(0, 8, 2)
      blocks = matrix(1, 24, 3)
      F = frame("", rows=8, cols=1)
      L = list(0, 0, 0, 0, 0, 0, 0, 0)
      total = matrix(0, 1, 6)
      parfor (i in 1:8) {
        rest(pause)
        [row, name] = pair(i)
        R[i, ] = row
        for (j in (3 * i - 2):(3 * i)) blocks[j, ] = blocks[j, ] * j + ncol(R)
        F[i, 1] = name + as.scalar(words[1, 2]) + as.scalar(inputs["n"])
        L[i] = list(list(S[i, ], i))
        total += colSums(as.matrix(inputs["X"])) * 10 ^ (i %% 3 * 5) + colSums(C)
        print(i + " " + sum(1 / S[i, ] < 0))
        if (i %% 3 == 0) latest = row
        if (i > 0) perhaps = i
        print(perhaps)
      }
      print(toString(cbind(R, blocks[17:24, ]), decimal=17) + toString(F) + toString(total, decimal=17))
      print(i + name + sum(latest) + toString(L))`));

  test('for writes that overlap and scalars that add up, with check=0', () =>
    expectAsInOrder(`
      R = matrix(0, 3, 1)
      s = 0.0
      text = ""
      parfor (i in seq(16, 2, -2), check=0) {
        rest(pause)
        R[i %% 3 + 1, 1] = i
        s += 1 / i
        text += i
      }
      print(toString(R) + s + text)`));

  test("for gridSearch, its folds and cvlm, with the script's own functions", () =>
    expectAsInOrder(`
      X = rand(rows=50, cols=3, seed=1)
      y = rowSums(X) + rand(rows=50, cols=1, seed=2)
      [B, opt] = gridSearch(X=X, y=y, train="slowLm", predict="loss", params=list("reg"), paramValues=list(seq(0.5, 2, 0.5)),
        trainArgs=list(X=X, y=y, reg=0, pause=pause), cv=TRUE, cvk=2)
      [P, betas] = cvlm(X=X, y=y, k=3)
      print(toString(B, decimal=17) + toString(opt) + sum(P))
    }
    slowLm = function(matrix[double] X, matrix[double] y, double reg, double pause) return (matrix[double] B) {
      rest(pause)
      B = lm(X=X, y=y, reg=reg, verbose=FALSE)
    }
    loss = function(matrix[double] X, matrix[double] y, matrix[double] B) return (matrix[double] e) {
      e = as.matrix(sum((X %*% B - y) ^ 2))`));
});

describe('a loop that cannot go on in parallel ends in order', () => {
  test.each([
    ['an error', 'print(i)\nif (i >= 5) stop("at " + i)\nR[i, 1] = i'],
    ['an index outside a result', 'print(i)\nR[i + 3, 1] = i'],
    ['a dependency that no check saw', 'R[i, 1] = as.scalar(R[max(i - 1, 1), 1]) + i'],
    ['a read of what an earlier iteration left', 'if (i == 1 | i == 4) left = i\nR[i, 1] = left'],
    ['a file that iterations write', 'R[i, 1] = save(i)'],
  ])('after %s', async (_, statements) => {
    const body = `R = matrix(0, 8, 1)
      parfor (i in 1:8, check=0) {
        rest(pause)
        ${statements}
      }
      print(toString(R))
    }
    save = function(int i) return (int j) {
      write(i, "last")
      j = read("last")`;
    const [inOrder, parallel] = [
      await loaded(body.replace('parfor', 'for').replace(', check=0', '')),
      await loaded(body),
    ];
    const { printed, failure } = await inOrder.run(0);
    expect(await parallel.run(3e7)).toMatchObject({ printed, failure });
    if (statements.includes('save')) expect(readFileSync('last', 'utf8')).toBe('8');
    await Promise.all([inOrder.release(), parallel.release()]);
  });
});

test('iterations that would not fit in memory together run in order', async () => {
  const { run, release } = await loaded(`
    R = matrix(0, 2, 1)
    parfor (i in 1:2) {
      rest(pause)
      R[i, 1] = sum(matrix(i, 2000, 4000))
    }
    print(sum(R))`);
  const available = vi.spyOn(process, 'availableMemory').mockReturnValue(2e8);
  const { printed, notes } = await run(0).finally(() => available.mockRestore());
  await release();
  expect(printed).toEqual(['2.4E7']);
  expect([...notes.keys()]).toContainEqual(expect.stringMatching(/^parfor ran in order, .*memory/));
});

async function warningsOf(body: string) {
  const warnings: string[] = [];
  const script = `n = 3\ns = 1\nA = matrix(1, 40, 40)\nI = seq(1, 40)\nparfor (i in 2:10) {\n${body}\n}\nprint(sum(A) + s)`;
  const printed = await runDml(script, { warn: (text) => warnings.push(text) });
  expect(printed).toEqual(await runDml(script.replace('parfor', 'for')));
  return warnings;
}

test.each([
  ['s = s + i', 'its iterations set s, which was set before it'],
  ['s += i', 'its iterations set s, which was set before it'],
  ['A = A + i', 'its iterations set A, which was set before it'],
  ['A[i, 1] = sum(A)', 'its iterations change A and read all of it'],
  ['A[1, 2] = i', 'i = 2 may write A[1, 2], and i = 3 may write A[1, 2]'],
  ['A[i, ] = A[i - 1, ] + 1', 'i = 2 may write A[2, ], and i = 3 may read A[2, ]'],
  ['A[i:(i + 1), 1] = matrix(i, 2, 1)', 'i = 2 may write A[2:3, 1], and i = 3 may write A[3:4, 1]'],
  ['for (j in 1:3) A[i + j, 1] = i', 'i = 2 may write A[4, 1], and i = 3 may write A[4, 1]'],
  ['A[as.scalar(I[i, 1]), 1] = i', 'i = 2 may write A[, 1], and i = 3 may write A[, 1]'],
])('%s fails the check, and runs in order', async (body, reason) => {
  expect(await warningsOf(body)).toEqual([
    expect.stringContaining(`script.dml:5:1: this parfor runs in order, and SystemDS may refuse it: ${reason};`),
  ]);
});

test.each([
  'A[i, ] = A[i, ] * 2 + A[1, ]',
  'A[2 * i, 1] = A[2 * i + 1, 1]',
  'A[((i - 1) * n + 1):(i * n), 1] = matrix(i, n, 1)',
  'for (j in 1:ncol(A)) A[j, i] = j',
  'A[i, as.scalar(I[i, 1])] = 0',
  'A += matrix(i, 40, 40)',
  'own = matrix(0, 2, 2)\nown[1, 1] = i\nA[i, 1] = sum(own)',
])('%j passes the check', async (body) => {
  expect(await warningsOf(body)).toEqual([]);
});

test('a parallel loop frees all that it takes', async () => {
  const script = `R = matrix(0, 4, 2000)\nS = R\nparfor (i in 1:4) { for (j in 1:2) R[i, ] = R[i, ] + j; S += matrix(i, 4, 2000) }\nprint(sum(R))`;
  const run = async () => {
    const printed: string[] = [];
    await bundledEngine({ threads: 2 }).run(scriptFile(script), { print: (line) => printed.push(line) });
    return printed;
  };
  expect(await withoutLeaks(run)).toEqual(['24000.0']);
});
