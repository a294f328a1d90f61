import { tensor } from '../models/builder.ts';
import { agreesWithOnnxruntime } from '../models/random-cases.ts';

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
