// Fourier transforms and what goes with them. A last axis of size 2 holds a real and an imaginary part.
import { InputError } from '../../errors.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { ShapeError } from '../errors.ts';
import { cases } from '../flow/branch.ts';
import * as R from '../rows.ts';
import { call, callMany } from '../script/recorder.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Value } from '../value.ts';
import { checkedAxis } from './call.ts';
import type { Call } from './call.ts';
import { jumps, operator } from './operator.ts';
import type { Convert, Family } from './operator.ts';
import { padAxis, zeroLike } from './padding.ts';

/** A real part, and an imaginary one unless the numbers are real. */
type Parts = readonly Tensor[];

function withParts(x: Tensor, write: (parts: Parts) => Tensor): readonly Value[] {
  const last = x.dims.length - 1;
  const parts = (count: number): Parts =>
    Array.from({ length: count }, (_, i) =>
      t.squeeze(t.slice(t.reshape(x, x.dims.with(last, count)), last, i, 1), [last]),
    );
  return cases(x.dims[last], [1, 2], (count) => [write(parts(count))], 'the size of the last axis');
}

/** The transform along the last axis. */
function fourier([real, imaginary = t.full(real.type, real.dims, 0)]: Parts): Parts {
  const last = real.dims.length - 1;
  if (t.sizeOf(real) === 0) return [real, imaginary];
  const results = callMany('fourier_rows', { A: t.matrix(real, last), B: t.matrix(imaginary, last) }, [
    'matrix',
    'matrix',
  ]);
  return results.map((cells) => t.fromMatrix(real.type, real.dims, cells, last));
}

/** With the two parts exchanged before and after, the transform is its own inverse but for a factor. */
function inverseFourier([real, imaginary = t.full(real.type, real.dims, 0)]: Parts): Parts {
  const length = t.scalarOf(real.dims[real.dims.length - 1], real.type);
  return fourier([imaginary, real])
    .toReversed()
    .map((part) => t.div(part, length));
}

/** Cuts the last axis, or fills it up with zeros. */
function resized(x: Tensor, length: Dim): Tensor {
  const last = x.dims.length - 1;
  return t.reshape(padAxis(x, last, 0, D.sub(length, x.dims[last]), zeroLike(x)), x.dims.with(last, length));
}

function oneSide(length: Dim): Dim {
  return D.add(D.floorDiv(length, 2), 1);
}

function spectrum(signal: Parts, length: Dim, isOneSided: boolean): Parts {
  if (isOneSided && signal.length > 1) throw new ShapeError('only a real signal has a one-sided spectrum');
  const whole = fourier(signal.map((part) => resized(part, length)));
  return isOneSided ? whole.map((part) => t.slice(part, part.dims.length - 1, 0, oneSide(length))) : whole;
}

/** The real signal of a one-sided spectrum, in which each bin but those at the ends also stands for its mirror image. */
function realSignal(half: Parts, length: Dim): Parts {
  const bins = t.range(oneSide(length));
  const isMirrored = t.and(t.greater(bins, 0), t.less(t.mul(bins, 2), t.scalarOf(length)));
  const weights = t.add(t.retype(isMirrored, half[0].type), 1);
  return inverseFourier(half.map((part) => resized(t.mul(resized(part, oneSide(length)), weights), length))).slice(
    0,
    1,
  );
}

function positive(value: Dim, what: string): Dim {
  t.check(D.less(0, value), `${what} must be positive`);
  return D.asSize(value);
}

function dft(node: Call): readonly Value[] {
  const x = node.tensor(0);
  const rank = x.dims.length;
  t.check(Number(rank > 1), 'the input needs an axis to transform, and one for the parts of complex numbers');
  const [isInverse, isOneSided] = [node.flag('inverse'), node.flag('onesided')];
  const named = node.opset < 20 ? node.int('axis', 1) : t.integer(node.optional(2) ?? t.scalarOf(-2));
  const axis = checkedAxis(named, rank);
  t.check(D.less(axis, rank - 1), 'the last axis holds the parts of complex numbers, and cannot be transformed');
  const given = node.optional(1);
  const present = D.pick(x.dims, axis);
  const natural = isInverse && isOneSided ? D.mul(D.sub(present, 1), 2) : present;
  const length = positive(given ? t.integer(given) : natural, 'the length of the transform');

  return withParts(x, (parts) => {
    const lines = parts.map((part) => t.moveAxis(t.around(part, axis), 1, 2));
    const transformed = !isInverse
      ? spectrum(lines, length, isOneSided)
      : isOneSided
        ? realSignal(lines, length)
        : inverseFourier(lines.map((part) => resized(part, length)));
    const dims = parts[0].dims.map((dim, i) => D.asSize(D.select(D.equal(axis, i), transformed[0].dims[2], dim)));
    return t.stack(
      transformed.map((part) => t.reshape(t.moveAxis(part, 2, 1), dims)),
      rank - 1,
    );
  });
}

function stft(node: Call): readonly Value[] {
  // Exporters also leave out the last axis of a real signal.
  const x = node.tensor(0).dims.length === 2 ? t.unsqueeze(node.tensor(0), 2) : node.tensor(0, 3);
  const [window, given] = [node.optional(2, 1), node.optional(3)];
  const step = positive(t.integer(node.tensor(1)), 'frame_step');
  if (!window && !given) throw new InputError('it needs a window or a frame_length');
  const length = window ? window.dims[0] : positive(t.integer(node.tensor(3)), 'frame_length');
  if (window && given) t.check(D.equal(t.integer(given), length), 'frame_length is not the length of the window');
  const spare = D.sub(x.dims[1], length);
  t.check(D.less(-1, spare), 'the signal is shorter than one frame');
  const starts = t.mul(t.range(D.add(D.floorDiv(D.asSize(spare), step), 1)), t.scalarOf(step));
  const samples = t.add(t.unsqueeze(starts, 1), t.range(length));
  return withParts(x, (parts) => {
    const frames = parts.map((part) => t.mul(t.take(part, 1, samples), window ?? 1));
    return t.stack(spectrum(frames, length, node.flag('onesided', true)), 3);
  });
}

function sizeInput(node: Call, input: number): Dim {
  const size = t.integer(node.tensor(input));
  t.check(D.less(-1, size), `input ${input + 1} is a size, and cannot be negative`);
  return D.asSize(size);
}

function asOutput(node: Call, y: Tensor): Tensor {
  const type = node.type('output_datatype', 'float32');
  return t.isFloat(type) ? t.retype(y, type) : t.cast(y, type);
}

/** A sum of cosines, of which the k-th has k periods. */
function cosineWindow(constant: number, ...amplitudes: number[]): Convert {
  return (node) => {
    const size = sizeInput(node, 0);
    const period = t.scalarOf(node.flag('periodic', true) ? size : D.sub(size, 1), 'float64');
    const angles = t.div(t.mul(t.retype(t.range(size), 'float64'), 2 * Math.PI), period);
    const waves = amplitudes.map((amplitude, k) => t.mul(t.cos(t.mul(angles, k + 1)), amplitude));
    return asOutput(
      node,
      t.add(
        waves.reduce((a, b) => t.add(a, b)),
        constant,
      ),
    );
  };
}

function melWeightMatrix(node: Call): Tensor {
  const [bands, length] = [0, 1].map((input) => sizeInput(node, input));
  const frequencies = [2, 3, 4].map((input) => t.scalar(t.reshape(node.tensor(input), [])));
  return asOutput(
    node,
    t.fromMatrix('float64', [oneSide(length), bands], call('mel_filters', [bands, length, ...frequencies]), 1),
  );
}

/** The last axis holds the real and the imaginary part. */
const alongTransform = R.along((node, _, [, , given]) => {
  const axes = given ? R.cellsOf(given) : [R.attributeOf(node, 'axis', node.opset < 20 ? 1 : -2)];
  return axes && [...axes, -1];
});

export const signal: Family = {
  DFT: operator({ rows: alongTransform, inputs: 3, oracle: { spreadsError: true } }, dft),
  STFT: operator({ rows: R.byExample, inputs: 4, oracle: { spreadsError: true } }, stft),
  HannWindow: operator({ rows: R.mixes }, cosineWindow(0.5, -0.5)),
  HammingWindow: operator({ rows: R.mixes }, cosineWindow(25 / 46, -21 / 46)),
  BlackmanWindow: operator({ rows: R.mixes }, cosineWindow(0.42, -0.5, 0.08)),
  MelWeightMatrix: jumps({ rows: R.mixes, inputs: 5 }, melWeightMatrix),
};
