import ort from 'onnxruntime-node';
import { convert } from '../../src/api/convert.ts';
import { expectClose, exported, feed, file, matrix } from './agreement.ts';

/** ONNX to DML to ONNX: both models must give the same on onnxruntime, at two batch sizes and in both precisions. */
export async function expectRoundTrip(model: string, dims: number[]) {
  const original = await ort.InferenceSession.create(model, { intraOpNumThreads: 1, logSeverityLevel: 4 });
  const [name] = original.inputNames;
  const output = file('converted.dml');
  const { functionName } = await convert(model, { output, shapes: { [name]: ['N', ...dims] } });
  const cols = dims.reduce((a, b) => a * b);
  for (const float32 of [false, true]) {
    const session = await exported(output, { function: functionName, shapes: { [name]: ['N', cols] }, float32 });
    for (const input of [matrix(1, cols), matrix(3, cols)]) {
      const expected = await original.run({ [name]: feed(input, true).reshape([input.rows, ...dims]) });
      const actual = await session.run({ [name]: feed(input, float32) });
      original.outputNames.forEach((each, i) =>
        expectClose(actual[session.outputNames[i]].data, expected[each].data, 1e-4),
      );
    }
  }
}
