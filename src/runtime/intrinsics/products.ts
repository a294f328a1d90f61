import { currentDevice } from '../kernels/device.ts';
import { multiplyQuantized, type QuantizedWeights } from '../kernels/native/quantized.ts';
import { denseOver, narrowOf, type Matrix } from '../matrix/matrix.ts';
import { multiplyBatched } from '../matrix/multiply.ts';
import { intrinsic } from './define.ts';

function multiplyByCodes(
  x: Matrix,
  bytes: Matrix,
  scales: Matrix,
  zeros: Matrix,
  bits: number,
  packedZeros: boolean,
): Matrix | undefined {
  const codes = narrowOf(bytes);
  if (!(codes?.given instanceof Uint8Array) || !currentDevice().roundsActivations) return undefined;
  if (x.kind !== 'dense' || scales.kind !== 'dense' || zeros.kind !== 'dense' || (bits !== 4 && bits !== 8))
    return undefined;
  const [k, n, blocks] = [x.cols, bytes.rows, scales.cols];
  const block = (bytes.cols * 8) / bits / blocks;
  const fits = x.rows > 0 && scales.rows === n && block >= 8 && Number.isInteger(Math.log2(block));
  const isShared = zeros.rows * zeros.cols === 1 && !packedZeros;
  const zerosFit =
    isShared || (zeros.rows === n && zeros.cols === (packedZeros ? Math.ceil((blocks * bits) / 8) : blocks));
  if (!fits || !zerosFit || Math.ceil(k / block) !== blocks) return undefined;
  const zero = isShared ? zeros.cells[0] : zeros.storage;
  const weights: QuantizedWeights = { codes, scales: scales.storage, zeros: zero, packedZeros, bits, block, k, n };
  const result = multiplyQuantized(x.storage, x.rows, weights);
  return result && denseOver(x.rows, n, result);
}

export const products = {
  multiply_quantized: intrinsic(multiplyByCodes),
  multiply_batches: intrinsic((a: Matrix, b: Matrix, batches: number, m: number, k: number) => {
    const fits = a.rows === batches * m && a.cols === k && b.rows === batches * k;
    return fits && Math.min(batches, m, k, b.cols) > 0 ? multiplyBatched(a, b, { m, k, n: b.cols }) : undefined;
  }),
};
