import { copyFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import type { InferenceSession, Tensor } from 'onnxruntime-node';
import { readNpz } from '../dist/formats/npz.js';
import { timeRounds, type Benchmark, type Measurement, type Side } from './benchmark.ts';
import { ownPeak } from './memory.ts';
import { exportedNetwork, MODEL, writeMiniLm, writeRecogniser, writeResNet } from './models.ts';
import { provisionEstimators } from './packages.ts';

export type Library = typeof import('onnxruntime-node');
type Input = Pick<Tensor, 'type' | 'dims'> & { readonly data: unknown };

/** onnxruntime computes in float32. */
const TOLERANCE = 1e-3;

/** The model of the current folder, on our library or on onnxruntime. */
export async function openSession(side: Side): Promise<[Library, InferenceSession]> {
  process.env.ORT_DISABLE_TELEMETRY = '1';
  const library = (await import(side === 'ours' ? '../dist/api/index.js' : 'onnxruntime-node')) as Library;
  const options = { intraOpNumThreads: availableParallelism(), logSeverityLevel: 3 } as const;
  return [library, await library.InferenceSession.create(MODEL, options)];
}

/** The same calls on both libraries. `output` is the one that is fetched. */
async function measure(side: Side, inputs: Record<string, Input>, output?: string): Promise<Measurement> {
  const [library, session] = await openSession(side);
  const fetched = output ?? session.outputNames[0];
  const feeds = Object.fromEntries(
    Object.entries(inputs).map(([name, { type, data, dims }]) => [
      name,
      Reflect.construct(library.Tensor, [type, data, dims]),
    ]),
  );
  const run = async (): Promise<Tensor> => (await session.run(feeds, [fetched]))[fetched];
  const milliseconds = await timeRounds(run);
  const cells = Float64Array.from((await run()).data as Float32Array);
  await session.release();
  return { milliseconds, cells, peakBytes: ownPeak() };
}

function session(
  name: string,
  target: number,
  prepare: Benchmark['prepare'],
  inputs: () => Record<string, Input>,
  output?: string,
): Benchmark {
  const rival = 'onnxruntime';
  return { name, rival, target, tolerance: TOLERANCE, prepare, measure: (side) => measure(side, inputs(), output) };
}

function image(height: number, width: number): Input {
  const data = Float32Array.from({ length: 3 * height * width }, (_, i) => Math.sin(i * i));
  return { type: 'float32', dims: [1, 3, height, width], data };
}

function tokens(token: (position: number) => number): Input {
  return { type: 'int64', dims: [4, 64], data: BigInt64Array.from({ length: 256 }, (_, i) => BigInt(token(i))) };
}

function adult(name: string, target: number, estimator: string): Benchmark {
  const prepare = (folder: string): void => {
    copyFileSync(join(provisionEstimators(), `${estimator}_tensors.onnx`), join(folder, MODEL));
    copyFileSync(join(provisionEstimators(), 'adult_logistic.npz'), join(folder, 'rows.npz'));
  };
  const inputs = (): Record<string, Input> => Object.fromEntries(readNpz('rows.npz')) as Record<string, Input>;
  return session(name, target, prepare, inputs, 'probabilities');
}

function classifier(name: string, target: number, file: string): Benchmark[] {
  const prepare = exportedNetwork(file);
  return prepare ? [session(name, target, prepare, () => ({ x: image(224, 224) }))] : [];
}

const MINI_LM = session('MiniLM session, 4 x 64 tokens', 1 / 1.25, writeMiniLm, () => ({
  input_ids: tokens((i) => 1000 + ((i * 7919) % 20000)),
  attention_mask: tokens(() => 1),
  token_type_ids: tokens(() => 0),
}));

export const SESSIONS: readonly Benchmark[] = [
  ...classifier('ResNet-18 session', 1 / 1.25, 'resnet18'),
  session('ResNet-50 session', 1 / 1.25, writeResNet, () => ({ 'gpu_0/data_0': image(224, 224) })),
  MINI_LM,
  session('PaddleOCR rec session, 48x320', 1 / 1.5, writeRecogniser, () => ({ x: image(48, 320) })),
  ...classifier('ViT-B/16 session', 1 / 1.5, 'vit'),
  adult('Adult logistic session, 16,281 rows', 2, 'adult_logistic'),
  adult('Adult forest session, 16,281 rows', 1, 'adult_forest'),
];
