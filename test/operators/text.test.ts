import fc from 'fast-check';
import { expect, test } from 'vitest';
import { elementTypes } from '../../src/onnx/element-types.ts';
import { ints, model, node, strings, tensor } from '../models/builder.ts';
import { expectSameAsOnnxruntime, runModel } from '../models/compare.ts';
import { agreesWithOnnxruntime, Draw, modelOf, type Case } from '../models/random-cases.ts';
import { times, vector } from '../models/values.ts';
import { AWKWARD, distinctWords, weights } from './ml-cases.ts';

const MICROSOFT = { '': 21, 'com.microsoft': 1 };
const LETTERS = ['a', 'b', 'ab', 'B', '1', '_', ' ', ' ', '-', '.', '\n', '\r', 'é', 'Ж', '😀', '"', '\\', '$'];

const words = (draw: Draw, dims: number[]) => tensor('string', dims, () => draw.pick(AWKWARD));
const texts = (draw: Draw, dims: number[], longest = 14) =>
  tensor('string', dims, () => times(draw.int(0, longest), () => draw.pick(LETTERS)).join(''));
const tokenizing = (tokenexp: string) => ({ tokenexp, mark: 0, mincharnum: 1, pad_value: '#' });
const single = (operator: string, spec: Case) => modelOf({ operator, ...spec }, () => 'symbolic');

function broadcastPair(draw: Draw) {
  const dims = draw.dims(0, 3, 0);
  const partOf = () => dims.slice(draw.int(0, dims.length)).map((size) => draw.pick([size, size, 1]));
  return [words(draw, partOf()), words(draw, partOf())];
}

agreesWithOnnxruntime('Identity', (draw) => ({ inputs: [words(draw, draw.dims(0, 3, 0))] }));
agreesWithOnnxruntime('Equal', (draw) => ({ inputs: broadcastPair(draw) }));
agreesWithOnnxruntime('StringConcat', (draw) => ({ inputs: broadcastPair(draw) }));

agreesWithOnnxruntime('StringNormalizer', (draw) => {
  const some = () => draw.pick(['The', 'the', 'Straße', 'ΟΔΟΣ', 'İz', 'Жук', '', 'a·"b']);
  const attributes = {
    case_change_action: draw.pick(['LOWER', 'UPPER', 'NONE']),
    is_case_sensitive: draw.int(0, 1),
    stopwords: draw.maybe(() => strings([...new Set(times(draw.int(1, 4), some))])),
    locale: 'C.UTF-8',
  };
  return { inputs: [tensor('string', [draw.int(1, 5)], some)], attributes };
});

agreesWithOnnxruntime('StringSplit', (draw) => ({
  inputs: [texts(draw, draw.dims(1, 2))],
  attributes: {
    delimiter: draw.maybe(() => draw.pick(['', ' ', '.', 'ab', '\\', '$', '😀'])),
    maxsplit: draw.maybe(() => draw.pick([0, 1, 2, 1e12])),
  },
  outputs: 2,
}));

function pattern(draw: Draw, depth = 0): string {
  const atoms = String.raw`a b . \. \w \W \d \s \S [ab] [^a] []a-] [[:alpha:]_] [^\s\d] \pL \p{Cyrillic} \P{Ll} \x{1F600} \Q$\E \n " \\`;
  const item = () => {
    if (draw.int(0, 7) === 0) return draw.pick(['^', '$', '\\b', '\\B', '\\A', '\\z']);
    const group = () => `(${draw.pick(['', '?:', '?i:', '?s:', '?m:'])}${pattern(draw, depth + 1)})`;
    const atom = depth < 2 && draw.int(0, 3) === 0 ? group() : draw.pick(atoms.split(' '));
    return atom + draw.pick(['', '', '*', '*', '+', '?', '*?', '{0,2}', '{2}']);
  };
  return times(draw.int(1, 3), () => times(draw.int(1, 2), item).join('')).join('|');
}

agreesWithOnnxruntime('RegexFullMatch', (draw) => ({
  inputs: [texts(draw, [draw.int(1, 2), 20], 3)],
  attributes: { pattern: pattern(draw) },
}));

agreesWithOnnxruntime('com.microsoft::Tokenizer', (draw) => {
  const tokens = String.raw`. [a-zA-Z0-9_]+ \b\w\w+\b \w+|\S a|ab|b \pL+(?:-\pL+)* [^a]+? ^\w`.split(' ');
  const gaps = ['\\s', '[^a-z]', 'ab', '\\.', '^.', '-|--'];
  const how = draw.pick([
    { tokenexp: draw.pick(tokens) },
    { separators: times(draw.int(1, 2), () => draw.pick(gaps)) },
  ]);
  const mincharnum = 'tokenexp' in how && how.tokenexp === '.' ? 1 : draw.int(1, 2);
  const attributes = { ...how, mincharnum, mark: draw.int(0, 1), pad_value: draw.pick(['#', '']) };
  return { opset: MICROSOFT, inputs: [texts(draw, draw.dims(1, 2), draw.pick([1, 30]))], attributes };
});

// Random patterns have alternatives that overlap, parts that match nothing, and anchors inside.
test.each(['tokenexp', 'separators'])(
  'Tokenizer takes the longest match of any pattern in %s',
  async (role) => {
    const property = fc.asyncProperty(fc.gen(), fc.context(), async (generate, context) => {
      const draw = new Draw(generate);
      const text = pattern(draw, 1);
      const mincharnum = text === '.' ? 1 : draw.pick([1, 1, 2, 3]);
      const attributes = { [role]: role === 'tokenexp' ? text : [text], mincharnum, mark: 0, pad_value: '#' };
      context.log(JSON.stringify(attributes));
      await expectSameAsOnnxruntime(
        ...single('com.microsoft::Tokenizer', { opset: MICROSOFT, inputs: [texts(draw, [12])], attributes }),
      ).catch((error: Error) => {
        // A few in a thousand are too tangled, or make onnxruntime cut inside a character.
        fc.pre(!/in too many ways|invalid utf8/.test(error.message));
        throw error;
      });
    });
    const numRuns = Number(process.env.TEST_CASES ?? (process.env.TEST_ENGINE === 'systemds' ? 3 : 25));
    await fc.assert(property, { seed: 4, numRuns, maxSkipsPerRun: 0.05, unbiased: true, endOnFailure: true });
  },
  600_000,
);

test.each([
  String.raw`\w+'\w+|\w+`,
  String.raw`\w*`,
  String.raw`a+(ab)?`,
  String.raw`\b\w+\b|\b\w+(?:[-']\w+)+\b|[^\w\s]*`,
  String.raw`\S|\w+|https?://\S+|[\w.]+@\w+(\.\w+)+|[#@]\w+|\$?\d+(?:[.,]\d+)*%?|[:;]-?[()]`,
  String.raw`'s|'t|'re| ?\pL+| ?\pN+| ?[^\s\pL\pN]+|\s+`,
])('Tokenizer cuts prose by %s', async (tokenexp) => {
  const prose = [
    "it's a well-known fact, isn't it? aaab :-)",
    'mail a.b@c.org or see https://c.org/x #now',
    'été: $1,200.50 is 3% 東京',
    '',
  ];
  const spec = { opset: MICROSOFT, inputs: [vector(prose, 'string')], attributes: tokenizing(tokenexp) };
  await expectSameAsOnnxruntime(...single('com.microsoft::Tokenizer', spec));
});

agreesWithOnnxruntime('TfIdfVectorizer', (draw) => {
  const [alphabet, isText] = [distinctWords(draw, 3), draw.int(0, 1)];
  const grams = [1, 2, 3].map((n) =>
    draw
      .shuffled(3 ** n)
      .slice(0, draw.int(1, 6))
      .map((code) => times(n, (i) => Math.floor(code / 3 ** i) % 3)),
  );
  const [pool, count, shortest] = [grams.flat(2), grams.flat().length, draw.int(1, 3)];
  const attributes = {
    ...(isText ? { pool_strings: strings(pool.map((i) => alphabet[i])) } : { pool_int64s: ints(pool) }),
    ngram_counts: ints([0, grams[0].length, grams[0].length + 2 * grams[1].length]),
    ngram_indexes: ints(draw.shuffled(count)),
    min_gram_length: shortest,
    max_gram_length: draw.int(shortest, 3),
    max_skip_count: draw.int(0, 2),
    mode: draw.pick(['TF', 'IDF', 'TFIDF']),
    weights: draw.maybe(() => weights(draw, count)),
  };
  const dims = [...draw.dims(0, 1), draw.int(0, 12)];
  const x = isText
    ? tensor('string', dims, () => draw.pick([...alphabet, '?']))
    : tensor('int32', dims, () => draw.int(0, 3));
  return { inputs: [x], attributes };
});

test.each([[['']], [['one']], [['', 'one two']]])('pairs of tokens are counted in %j', async (cells) => {
  const pool = { pool_strings: ['one', 'one', 'two'], ngram_counts: [0, 1], ngram_indexes: [0, 1] };
  const counting = { ...pool, min_gram_length: 1, max_gram_length: 2, max_skip_count: 0, mode: 'TF' };
  const nodes = [
    node('com.microsoft::Tokenizer', 'x', 'tokens', tokenizing('[a-z]+')),
    node('TfIdfVectorizer', 'tokens', 'y', counting),
  ];
  const bytes = model({ opset: MICROSOFT, inputs: { x: 'string[N]' }, outputs: ['y'], nodes });
  await expectSameAsOnnxruntime(bytes, { x: vector(cells, 'string') });
});

const FLOATS = [0, 1, -1.5, 0.1, 1 / 3, 100, 1e-4, 9.9999999e-5, 1e-5, 12345678, 99999999.5, 1e8, -1.25e20, 1e-38, NaN, Infinity, -Infinity]; // prettier-ignore

test.each([
  ['float32', FLOATS],
  ['float64', [...FLOATS, 5e-324, 1.7e308, 1e15, 1000, 0.001]],
  ['int64', [0, 7, -10, 1000, 2 ** 53 - 1]],
  ['uint8', [0, 1, 255]],
  ['bool', [0, 1]],
])('Cast spells %s as onnxruntime does', async (type, cells) => {
  const inputs = [tensor(type, [cells.length], cells)];
  await expectSameAsOnnxruntime(...single('Cast', { inputs, attributes: { to: elementTypes.string.code } }));
});

test.each([
  ['float32', ['0.1', '-3', ' 1e-3', '1E5', '+INF', '-inf', 'Infinity', 'NaN', 'nan', '.5']],
  ['int32', ['0', '-12', '100.5', '+7']],
])('Cast reads %s as onnxruntime does', async (type, cells) => {
  await expectSameAsOnnxruntime(
    ...single('Cast', { inputs: [vector(cells, 'string')], attributes: { to: elementTypes[type].code } }),
  );
});

test.each([
  ['Cast', { to: 1 }, '', 'an empty string is not a number'],
  ['Cast', { to: 1 }, 'seven', 'seven'],
  ['StringSplit', {}, 'a\uffffb', 'U+FFFF'],
  ['RegexFullMatch', { pattern: '(a' }, 'a', 'a ( without its )'],
  ['RegexFullMatch', { pattern: '[a' }, 'a', 'a [ without its ]'],
  ['RegexFullMatch', { pattern: '(?=a)a' }, 'a', 'a kind of group that RE2 lacks'],
  ['RegexFullMatch', { pattern: '\\p{Elvish}' }, 'a', 'an unknown class'],
  ['com.microsoft::Tokenizer', tokenizing('(a|b)*a(a|b){20}'), 'a', 'may match in too many ways'],
])('%s with %o refuses %j', async (operator, attributes, word, message) => {
  const running = runModel(
    ...single(operator, { opset: MICROSOFT, inputs: [vector([word, '1'], 'string')], attributes }),
  );
  await expect(running).rejects.toThrow(message);
});

test('a pattern may be spelled longer than a string in a file can be', async () => {
  const inputs = [vector(['é'.repeat(30), 'é'.repeat(29), '1'.repeat(30)], 'string')];
  await expectSameAsOnnxruntime(...single('RegexFullMatch', { inputs, attributes: { pattern: '\\pL'.repeat(30) } }));
});

test('a pattern that reads as Java or DML stays a pattern', async () => {
  const pattern = 'x -> "\\) \\+ jaccardSim';
  const inputs = [vector(['x -> ") + jaccardSim', 'x'], 'string')];
  await expectSameAsOnnxruntime(...single('RegexFullMatch', { inputs, attributes: { pattern } }));
});
