// Distances, inverses, and products with weights in the formats of other libraries.
import { InputError } from '../../../errors.ts';
import * as D from '../../dim.ts';
import * as R from '../../rows.ts';
import { call } from '../../script/recorder.ts';
import * as t from '../../tensor/index.ts';
import type { Tensor } from '../../tensor/index.ts';
import { fromCodes } from '../bits.ts';
import type { Call } from '../call.ts';
import { operator } from '../operator.ts';
import type { Family } from '../operator.ts';
import { unpacked } from './quantized.ts';
import { strict } from './strict.ts';

/** From each row of one matrix to each row of another. onnxruntime has no other metrics. */
function distances(node: Call): Tensor {
  const [a, b] = [node.tensor(0, 2), node.tensor(1, 2)];
  const metric = node.choice('metric', ['sqeuclidean', 'euclidean'], 'sqeuclidean');
  t.check(
    D.equal(a.dims[1], b.dims[1]),
    `the rows of ${D.describe(a.dims)} and ${D.describe(b.dims)} differ in length`,
  );
  return t.unlessEmpty(a.type, [a.dims[0], b.dims[0]], () => {
    const [squaresA, squaresB] = [a, b].map((x) => t.sum(t.pow(x, 2), [1]));
    const products = t.matmul(t.mul(a, -2), t.transpose(b, [1, 0]));
    // Rounding can leave a small negative number where two rows are equal.
    const squared = t.abs(t.add(t.add(products, squaresA), t.transpose(squaresB, [1, 0])));
    return metric === 'euclidean' ? t.sqrt(squared) : squared;
  });
}

function inverse(node: Call): Tensor {
  const { type, dims } = node.tensor(0);
  const [batch, size] = [dims.slice(0, -2), dims.at(-1) ?? 0];
  const x = node.shaped(0, [...batch, size, size]);
  if (t.sizeOf(x) === 0) return x;
  return t.fromMatrix(type, x.dims, call('inverses', [t.matrix(x, batch.length), size]), batch.length);
}

const FP4_MAGNITUDES = [0, 1 / 192, 2 / 3, 1, 1 / 3, 1 / 2, 1 / 6, 1 / 4];

/** What the 16 codes of bitsandbytes stand for, by `quant_type`: its FP4, and the NF4 of the QLoRA paper. */
const CODE_BOOKS = [
  [...FP4_MAGNITUDES, ...FP4_MAGNITUDES.map((magnitude) => 0 - magnitude)],
  [
    -1, -0.6961928009986877, -0.5250730514526367, -0.39491748809814453, -0.28444138169288635, -0.18477343022823334,
    -0.09105003625154495, 0, 0.07958029955625534, 0.16093020141124725, 0.24611230194568634, 0.33791524171829224,
    0.44070982933044434, 0.5626170039176941, 0.7229568362236023, 1,
  ],
];

/** The weights are one run of codes, the first of a byte in its high half, with a scale for each block of the run. */
function matMulBnb4(node: Call): Tensor {
  const [depth, width, block] = [node.count('K'), node.count('N'), node.count('block_size')];
  const book = CODE_BOOKS[node.int('quant_type')] as number[] | undefined;
  if (book === undefined) throw new InputError('quant_type must be 0 (FP4) or 1 (NF4)');
  if (block % 2 !== 0) throw new InputError('block_size must be even');
  const [a, count] = [node.tensor(0), depth * width];
  const [byteCount, blocks] = [Math.ceil(count / 2), Math.ceil(count / block)];
  const bytes = t.pad(
    t.withLength(t.flatten(node.tensor(1)), byteCount, 'input 2'),
    0,
    0,
    (blocks * block) / 2 - byteCount,
  );
  const pairs = t.constant(
    'float32',
    [256, 2],
    book.flatMap((high) => book.flatMap((low) => [high, low])),
    'code_pairs',
  );
  const levels = t.reshape(t.take(pairs, 0, t.retype(bytes, 'int64')), [blocks, block]);
  const scaled = t.mul(levels, t.unsqueeze(t.withLength(t.flatten(node.tensor(2)), blocks, 'input 3'), 1));
  const weights = t.named(t.reshape(t.slice(t.flatten(scaled), 0, 0, count), [width, depth]), 'dequantized');
  return t.matmul(a, node.flag('transB', true) ? t.transpose(weights, [1, 0]) : weights);
}

/** The weights in a block, by `blk_quant_type`. Only type 1 stores a zero point. */
const Q4_BLOCKS: Readonly<Record<number, number | undefined>> = { 0: 32, 1: 32, 2: 64, 4: 128 };

/**
 * Each block of a column is the bytes of a float32 scale, perhaps a zero point, and runs of 16 bytes. A run holds 16 weights in
 * its low halves and the next 16 in its high ones.
 */
function matMulFpQ4(node: Call): Tensor {
  const kind = node.int('blk_quant_type', 1);
  const block = Q4_BLOCKS[kind];
  if (block === undefined) throw new InputError('blk_quant_type must be 0, 1, 2 or 4');
  const [depth, width] = t.integers(t.withLength(node.tensor(2), 2, 'B_shape')).map(D.asSize);
  const head = kind === 1 ? 5 : 4;
  const perColumn = D.ceilDiv(depth, block);
  const dims = [D.mul(width, perColumn), head + block / 2];
  t.check(
    D.equal(t.sizeOf(node.tensor(1)), D.product(dims)),
    'the packed weights do not have the size that B_shape asks for',
  );
  const bytes = t.real(t.reshape(node.tensor(1), dims));
  const scaleBits = t.matmul(t.slice(bytes, 1, 0, 4), t.constant('float64', [4, 1], [1, 2 ** 8, 2 ** 16, 2 ** 24]));
  const runs = t.reshape(unpacked(t.slice(bytes, 1, head, block / 2), 4), [dims[0], block / 32, 16, 2]);
  const levels = t.reshape(t.moveAxis(runs, 3, 2), [dims[0], block]);
  const scaled = t.mul(t.sub(levels, kind === 1 ? t.slice(bytes, 1, 4, 1) : 8), fromCodes(scaleBits, 'float32'));
  const weights = t.slice(t.reshape(scaled, [width, D.mul(perColumn, block)]), 1, 0, depth);
  return t.matmul(node.tensor(0), t.transpose(t.named(weights, 'dequantized'), [1, 0]));
}

export const linearAlgebra: Family = {
  CDist: operator({ rows: R.distances }, strict(2, ['metric'], distances)),
  Inverse: operator({ rows: R.byMatrix }, strict(1, [], inverse)),
  MatMulBnb4: operator(
    { rows: R.alongLastAxis },
    strict(3, ['K', 'N', 'block_size', 'quant_type', 'transB', 'training_mode'], matMulBnb4),
  ),
  MatMulFpQ4: operator({ rows: R.alongLastAxis }, strict(3, ['blk_quant_type'], matMulFpQ4)),
  MatMulInteger16: operator(
    { rows: R.product, oracle: { multipliesBytes: true } },
    strict(2, [], (node) =>
      t.wrapExactly(t.matmul(t.retype(node.tensor(0), 'int32'), t.retype(node.tensor(1), 'int32'))),
    ),
  ),
};
