import { parseArgs } from 'node:util';
import { SystemDSContext, type Frame, type Matrix, type Results, type Scalar } from 'onnx2sysds';

const { values } = parseArgs({ options: { data: { type: 'string' }, engine: { type: 'string' } } });

/** The folder that prepare.js has filled. */
export const data = values.data ?? '.cache/adult';

export const sds = new SystemDSContext({ engine: values.engine as 'bundled' | 'systemds' | undefined });

interface Preprocess {
  encode(train: Frame, test: Frame, spec: Scalar<string>): Results<[X: Matrix, Y: Matrix, Xt: Matrix, Yt: Matrix]>;
}

/** The .mtd file beside each CSV file says that it is a frame with a header, and which cells are missing. */
export function encodedData(): ReturnType<Preprocess['encode']> {
  const train = sds.read<Frame>(`${data}/train_data.csv`);
  const test = sds.read<Frame>(`${data}/test_data.csv`);
  const spec = sds.read('examples/adult/spec.json', { dataType: 'scalar', valueType: 'string' });
  return sds.source<Preprocess>('examples/adult/preprocess.dml').encode(train, test, spec);
}

/** Only here does anything run: one script gives both figures. */
export async function report(predicted: Matrix, truth: Matrix): Promise<void> {
  const [counts] = sds.algorithms.confusionMatrix(predicted, truth);
  const [accuracy, rows] = await sds.combine(predicted.eq(truth).mean().mul(100), counts).compute();
  console.log(`accuracy: ${accuracy}`);
  for (const row of rows) console.log(row.join(' '));
}
