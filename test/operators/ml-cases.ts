// What the tests of ai.onnx.ml share.
import { floats, ints, strings } from '../models/builder.ts';
import { agreesWithOnnxruntime, type Case, type Draw } from '../models/random-cases.ts';
import { times } from '../models/values.ts';

export const TRANSFORMS = ['NONE', 'SOFTMAX', 'LOGISTIC', 'SOFTMAX_ZERO', 'PROBIT'];

/** Text that SystemDS's metadata, instructions and files, or DML's and Java's literals, could mistake for their own. */
export const AWKWARD = ['', 'a', 'A', ' a', 'a·1', '·', '°‡', '"q"', 'a,b', 'x\ny', '\\n', 'null', 'NA', 'any', '1', '1.0', '日本', '😀', '$1']; // prettier-ignore

/** Eighths, whose sums are exact, so that ties are ties in any precision. */
export const eighths = (draw: Draw, count: number, lowest = -8) => times(count, () => draw.int(lowest, 8) / 8);

export const weights = (draw: Draw, count: number, lowest = -8) => floats(eighths(draw, count, lowest));

export const distinctWords = (draw: Draw, count: number) =>
  draw
    .shuffled(AWKWARD.length)
    .slice(0, count)
    .map((i) => AWKWARD[i]);

export function labels(draw: Draw, count: number, nameForIntegers: string) {
  if (draw.int(0, 1)) return { classlabels_strings: strings(distinctWords(draw, count)) };
  const [first, step] = draw.pick([
    [0, 1],
    [7, -3],
  ]);
  return { [nameForIntegers]: ints(times(count, (i) => first + i * step)) };
}

export function mlAgrees(operator: string, version: number, make: (draw: Draw) => Case) {
  agreesWithOnnxruntime(`ai.onnx.ml::${operator}`, (draw) => ({
    ...make(draw),
    opset: { '': 21, 'ai.onnx.ml': version },
  }));
}
