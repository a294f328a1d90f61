import { expect, test } from 'vitest';
import { bundledEngine } from '../../src/engines/bundled.ts';
import { printedBy, runDml, scriptFile } from '../runtime/run-dml.ts';
import { expectDeclined, expectNative, library } from './compare.ts';

const frame = (...words: string[]) =>
  `frame(data=[${words.map((word) => `"${word}"`).join(', ')}], rows=${words.length}, cols=1)`;
const texts = frame('To be, or NOT to be', '', 'ΟΔΟΣ İstanbul ß', '?', 'be  be 😀');
const marked = `rewrite_words(${texts}, ${frame('([^ ,]+)[ ,]*', '$1\uffff')}, 1)`;

test.each([
  `F = lower_words(${texts})`,
  `F = check_unmarked(${texts})`,
  `F = ${marked}`,
  `F = rewrite_words(${texts}, ${frame('^', 'x')}, 1)`,
  // The pieces are numbered in another way, so they are compared where they stand.
  `[places, pieces] = split_words(${marked}); F = spell(places, rbind(${frame('#')}, pieces))`,
  ...[
    ['[A-Za-z]{1,}', 0],
    ['[^ ,]{2,}', 0],
    ['[^ o]+', 1],
    ['be|to', 0],
  ].map(([token, short]) => {
    const rules = [frame(`(${token})|[\\s\\S]`, '$1\uffff'), frame(`(?<![^\uffff])[^\uffff]{0,${short}}\uffff`, '')];
    return `[places, pieces] = rewrite_and_split(${texts}, ${rules.join()}); F = spell(places, rbind(${frame('#')}, pieces))`;
  }),
])('%s gives the words that its body gives', async (statement) => {
  const script = [
    ...library,
    statement,
    'for (i in 1:nrow(F)) for (j in 1:ncol(F)) print("<" + as.scalar(F[i, j]) + ">")',
  ].join('\n');
  const expected = await printedBy(bundledEngine({ intrinsics: false }), scriptFile(script));
  expect(expected.length).toBeGreaterThanOrEqual(5);
  expect(await runDml(script)).toEqual(expected);
});

test('check_unmarked leaves a mark to its body', async () => {
  await expect(runDml([...library, `print(toString(check_unmarked(${marked})))`].join('\n'))).rejects.toThrow('U+FFFF');
});

test.each(['floor(abs(waves(30, 9)) * 7), 5', 'floor(abs(waves(4, 300)) * 900), 800', 'matrix(9, rows=3, cols=2), 4'])(
  'count_in_rows(%s)',
  (operands) => expectNative(`count_in_rows(${operands})`),
);

test('count_in_rows leaves fractions to its body', () => expectDeclined('count_in_rows(abs(waves(3, 3)) * 3, 4)'));

test('find_words sees a change to keys that it has searched before', async () => {
  const script = `
    K = ${frame('a', 'b')}
    for (i in 1:2) {
      print(as.scalar(find_words(${frame('c')}, K)))
      K[1, 1] = "c"
    }`;
  expect(await runDml([...library, script].join('\n'))).toEqual(['2.0', '0.0']);
});
