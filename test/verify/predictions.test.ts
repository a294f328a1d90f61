// `verify --expect`, on files as PyTorch's and scikit-learn's users save them.
import { describe, expect, test } from 'vitest';
import { Tensor, verify } from '../../src/api/index.ts';
import { writeNpy } from '../../src/formats/npy.ts';
import { writeNpz } from '../../src/formats/npz.ts';
import * as t from '../../src/render/tensor/index.ts';
import { cli, inEmptyFolders, write } from '../cli/command-line.ts';
import { floats, model, node, tensor } from '../models/builder.ts';
import { breakOperator } from './faults.ts';

inEmptyFolders();

/** As skl2onnx writes one. The scores are 1 - x for the first class and x for the second. */
function classifier(classes: Record<string, string[] | number[]>) {
  const type = 'classlabels_strings' in classes ? 'string' : 'int64';
  const keys = type === 'string' ? classes : { classlabels_int64s: classes.classlabels_ints };
  const weights = { coefficients: floats([-1, 1]), intercepts: floats([1, 0]) };
  return model({
    opset: { '': 17, 'ai.onnx.ml': 1 },
    inputs: { x: 'float32[N,1]' },
    outputs: { output_label: `${type}[N]`, output_probability: `seq(map(${type},float32[]))` },
    nodes: [
      node('ai.onnx.ml::LinearClassifier', 'x', ['output_label', 'scores'], { ...weights, ...classes }),
      node('ai.onnx.ml::ZipMap', 'scores', 'output_probability', keys),
    ],
  });
}

const byWords = classifier({ classlabels_strings: ['cat', 'dog'] });
const byNumbers = classifier({ classlabels_ints: [0, 1] });
const labels = tensor('string', [3], ['cat', 'dog', 'dog']);
const proba = tensor('float64', [3, 2], [0.75, 0.25, 0.125, 0.875, 0.375, 0.625]);

async function verifyWith(bytes: Uint8Array, ...files: string[]) {
  write('m.onnx', bytes);
  write('rows.csv', 'x\n0.25\n0.875\n0.625\n');
  const expected = files.flatMap((file) => ['--expect', file]);
  const { status, stdout } = await cli('verify', 'm.onnx', '--input', 'rows.csv', ...expected, '--json');
  return { exit: status, ...JSON.parse(stdout).cases[0] };
}

describe('a file passes as it is, and fails with its last value changed', () => {
  test.each<[string, Uint8Array, string, string]>([
    ['labels without a header', byWords, 'csv', 'cat\ndog\ndog\n'],
    ['a Series of labels', byWords, 'csv', ',0\n0,cat\n1,dog\n2,dog\n'],
    ['labels beside an id', byWords, 'csv', 'customer_id,prediction\n7,cat\n8,dog\n9,dog\n'],
    ["numbers below pandas's 0", byNumbers, 'csv', '0\n0\n1\n1\n'],
    ['labels from savetxt', byNumbers, 'csv', '0.000e+00\n1.000e+00\n1\n'],
    ['probabilities from savetxt', byWords, 'txt', '# p q\n7.5e-01 2.5e-01\n1.25e-01 8.75e-01\n3.75e-01 0.625\n'],
    ['probabilities by class, in another order', byWords, 'csv', 'dog,cat\n0.25,0.75\n0.875,0.125\n0.625,0.375\n'],
    ['numbered columns', byNumbers, 'csv', '0,1\n0.75,0.25\n0.125,0.875\n0.375,0.625\n'],
    ['the second class alone', byNumbers, 'csv', 'score\n0.25\n0.875\n0.625\n'],
    ['a label and a score', byNumbers, 'csv', 'pred,score\n0,0.25\n1,0.875\n1,0.625\n'],
    ['a spreadsheet', byWords, 'csv', '\ufeffy;p_cat;p_dog\r\ncat;0,75;0,25\r\ndog;0,125;0,875\r\ndog;0,375;0,625\r\n'],
    ['labels among other columns', byWords, 'csv', 'town,truth,predicted\nRome,dog,cat\nOslo,dog,dog\nBern,cat,dog\n'],
    ['a list', byWords, 'json', '["cat", "dog", "dog"]'],
    [
      'lists by any names',
      byNumbers,
      'json',
      '{"predict": [0, 1, 1], "proba": [[0.75, 0.25], [0.125, 0.875], [0.375, 0.625]]}',
    ],
    [
      'records',
      byWords,
      'json',
      '[{"dog": 0.25, "cat": 0.75}, {"dog": 0.875, "cat": 0.125}, {"dog": 0.625, "cat": 0.375}]',
    ],
    ["pandas's columns", byWords, 'json', '{"y": {"0": "cat", "1": "dog", "2": "dog"}}'],
  ])('%s', async (_, bytes, extension, text) => {
    write(`right.${extension}`, text);
    expect(await verifyWith(bytes, `right.${extension}`)).toMatchObject({ exit: 0, status: 'passed' });
    const changed = text.replace(/(dog|1|5)(?=[\s"\]}]*$)/, (last) => ({ dog: 'cat', 1: '0', 5: '9' })[last]!);
    write(`wrong.${extension}`, changed);
    expect(await verifyWith(bytes, `wrong.${extension}`)).toMatchObject({ exit: 1, cause: 'expected' });
  });
});

test("NumPy's files go by name, and else by shape and kind, which the report says", async () => {
  writeNpz('both.npz', new Map(Object.entries({ arr_0: proba, arr_1: labels })));
  expect(await verifyWith(byWords, 'both.npz')).toMatchObject({
    exit: 0,
    notes: [
      'both.npz: its array "arr_0" went to output "output_probability"',
      'both.npz: its array "arr_1" went to output "output_label"',
    ],
  });
  writeNpy('p.npy', proba);
  writeNpy('y.npy', labels);
  expect((await verifyWith(byWords, 'output_probability=p.npy')).notes).toEqual([
    'There are no predictions for "output_label"',
  ]);
  expect((await verifyWith(byWords, 'p.npy', 'y.npy')).exit).toBe(0);
  expect((await verifyWith(byWords, 'p.npy', 'p.npy')).message).toContain('given twice');
});

test.each(['csv', 'json', 'npz'])('what run writes as .%s is read whole', async (extension) => {
  await verifyWith(byWords);
  await cli('run', 'm.onnx', '--input', 'rows.csv', '--output', `out.${extension}`);
  const result = await verifyWith(byWords, `out.${extension}`);
  expect(result.exit).toBe(0);
  expect(result.notes).toBeUndefined();
});

test.each([
  ['y.csv', 'label\ncat\ndog\n', 'of shape [2], cannot be matched with the outputs "output_label" int64[3]'],
  ['y.csv', 'output_label\n0\n1\n', 'it has [2] values for output "output_label", which is [3]'],
  ['y.csv', 'output_label\n0\ndog\n1\n', 'row 2 of its data has "dog" for output "output_label", which is int64'],
  ['y.json', '{"output_label": [0, 0.5, 1]}', 'row 2 of its data has "0.5"'],
  ['y.json', '[[1, 2], [3]]', 'equally long'],
  ['y.json', '{}', 'y.json: '],
  ['y.json', '[1, 2', 'y.json: it is not JSON'],
  ['y.pt', '', 'as numpy.save writes one'],
])('%s with %j is refused', async (file, text, reason) => {
  write(file, text);
  expect(await verifyWith(byNumbers, file)).toMatchObject({ exit: 2, message: expect.stringContaining(reason) });
});

describe('whose fault it is', () => {
  const x = new Tensor('float32', [0, 1, NaN]);
  const pair = model({
    inputs: { x: 'float32[3]' },
    outputs: { up: 'float32[3]', down: 'float32[3]' },
    nodes: [node('Exp', 'x', 'up'), node('Neg', 'x', 'down')],
  });
  async function against(predictions: NonNullable<Parameters<typeof verify>[1]>['expect']) {
    write('m.onnx', pair);
    return (await verify('m.onnx', { inputs: { x }, expect: predictions })).cases[0];
  }

  test("nobody's, for tensors, lists and Python's NaN", async () => {
    write('y.json', '{"up": [1, 2.71828, NaN]}');
    expect((await against('y.json')).status).toBe('passed');
    expect((await against({ up: [1, Math.E, NaN], down: new Tensor('float64', [0, -1, NaN]) })).status).toBe('passed');
  });

  test("the exporter's, where onnxruntime agrees with the script", async () => {
    const result = await against({ up: [1, 2, NaN] });
    expect(result).toMatchObject({ status: 'mismatch', cause: 'expected' });
    expect(result.message).toContain('The script agrees with onnxruntime, and both differ');
  });

  test('ours, where onnxruntime agrees with the predictions', async () => {
    breakOperator('Exp', (y) => t.mul(y, 1.01));
    const result = await against({ up: [1, Math.E, NaN] });
    expect(result).toMatchObject({ status: 'mismatch', cause: 'node', divergence: { opType: 'Exp' } });
    expect(result.notes).toContain('onnxruntime agrees with the expected outputs');
  });

  test('ours, in an output that the predictions leave out', async () => {
    breakOperator('Neg', (y) => t.mul(y, 1.01));
    expect(await against({ up: [1, Math.E, NaN] })).toMatchObject({ cause: 'node', divergence: { opType: 'Neg' } });
  });

  test('an array that two outputs suit is not guessed at, and predictions need their inputs', async () => {
    writeNpy('y.npy', tensor('float32', [3], [0, -1, NaN]));
    expect((await against('y.npy')).message).toContain('could be any of the outputs "up", "down"');
    expect((await against('down=y.npy')).status).toBe('passed');
    expect((await verify('m.onnx', { expect: 'y.npy' })).cases[0].message).toContain('give those with --input');
  });
});
