import { join } from 'node:path';
import { convert } from '../dist/api/index.js';
import type { Workload } from './measure.ts';
import { MODEL, writeMiniLm, writeRecogniser, writeResNet } from './models.ts';

function converted(name: string, write: (folder: string) => void, setup: string, work: string): Workload {
  const prepare = async (folder: string): Promise<void> => {
    write(folder);
    await convert(join(folder, MODEL), { output: folder, weightsPath: 'model.weights' });
  };
  return { name, target: 3, long: true, prepare, setup: `source("model.dml") as model\n${setup}`, work };
}

/** Converted scripts, the same on both engines and in doubles. */
export const NETWORKS: readonly Workload[] = [
  converted('ResNet-50 as DML', writeResNet, 'X = waves(1, 3 * 224 * 224)', 'R = model::gen_resnet50(X)'),
  converted(
    'MiniLM as DML, 4 x 64 tokens',
    writeMiniLm,
    'X = waves(4, 64)\nones = matrix(1, rows=4, cols=64)',
    '[R, pooled] = model::gen_torch_jit(floor(abs(X) * 30000), ones, ones - 1)',
  ),
  converted(
    'PaddleOCR rec as DML, 48x320',
    writeRecogniser,
    'X = waves(1, 3 * 48 * 320)',
    'R = model::gen_model_from_paddlepaddle(X, matrix("1 3 48 320", rows=1, cols=4))',
  ),
];
