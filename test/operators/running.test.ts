import { expect, test } from 'vitest';
import { tensor } from '../models/builder.ts';
import { runModel } from '../models/compare.ts';
import { agreesWithOnnxruntime, modelOf } from '../models/random-cases.ts';
import { int64 } from '../models/values.ts';

for (const [operator, opset, special] of [
  ['CumSum', 14, [NaN, Infinity, -Infinity]],
  ['CumProd', 26, []],
] as const) {
  agreesWithOnnxruntime(operator, (draw) => {
    const dims = draw.dims(1, 4, 0);
    const x = draw.tensor(dims, draw.pick(['float32', 'float64', 'int32', 'int64']), special);
    const axis = tensor(draw.pick(['int32', 'int64']), [], [draw.int(-dims.length, dims.length - 1)]);
    return { opset, inputs: [x, axis], attributes: { exclusive: draw.int(0, 1), reverse: draw.int(0, 1) } };
  });
}

test('products of int32 wrap around, and are refused once a double has lost their last bits', async () => {
  const products = (length: number) => {
    const inputs = [tensor('int32', [length], () => 65537), int64(0)];
    return runModel(...modelOf({ operator: 'CumProd', opset: 26, inputs }, () => 'fixed'));
  };
  // (2^16 + 1)^k is k * 2^16 + 1, modulo 2^32.
  expect((await products(3)).y0).toEqual(tensor('int32', [3], (i) => (i + 1) * 65536 + 1));
  await expect(products(4)).rejects.toThrow(/beyond 2\^53/);
});
