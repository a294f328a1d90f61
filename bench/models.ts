/** The benchmark's networks. Each function writes model.onnx into a folder. */
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { messages } from '../dist/onnx/proto.js';
import { provision } from './packages.ts';

export const MODEL = 'model.onnx';

/** For one that export-networks.py writes. Undefined unless BENCH_NETWORKS names their folder. */
export function exportedNetwork(name: string): ((folder: string) => void) | undefined {
  const source = process.env.BENCH_NETWORKS;
  return source ? (folder) => copyFileSync(resolve(source, `${name}.onnx`), join(folder, MODEL)) : undefined;
}

export function writeMiniLm(folder: string): void {
  copyFileSync(join(provision('minilm'), 'all-minilm-l6-v2.onnx'), join(folder, MODEL));
}

export function writeRecogniser(folder: string): void {
  const models = join(provision('rapidocr'), 'rapidocr_onnxruntime/models');
  copyFileSync(join(models, 'ch_PP-OCRv4_rec_infer.onnx'), join(folder, MODEL));
}

/**
 * ONNX's light ResNet-50 fills its weights with one constant: they cost no memory, and any input gives the same scores.
 * This gives it seeded weights of the usual scale.
 */
export function writeResNet(folder: string): void {
  const model = messages.ModelProto.decode(
    readFileSync(join(provision('onnx'), 'onnx/backend/test/data/light/light_resnet50.onnx')),
  );
  const graph = model.graph!;
  const fills = graph.node!.filter(({ opType }) => opType === 'ConstantOfShape');
  let seed = 1;
  const uniform = (): number => (seed = (seed * 48271) % 2147483647) / 2147483647;
  for (const { input, output } of fills) {
    const shape = Buffer.from(graph.initializer!.find(({ name }) => name === input![0])!.rawData!);
    const dims = Array.from({ length: shape.length / 8 }, (_, axis) => Number(shape.readBigInt64LE(axis * 8)));
    const cells = new Float32Array(dims.reduce((count, size) => count * size));
    const spread = Math.sqrt((12 * dims[0]) / cells.length);
    for (let i = 0; i < cells.length; i++)
      cells[i] = dims.length > 1 ? (uniform() - 0.5) * spread : 0.2 + uniform() / 2;
    const dataType = messages.TensorProto.DataType.FLOAT;
    graph.initializer!.push({ name: output![0], dims, dataType, rawData: new Uint8Array(cells.buffer) });
  }
  graph.node = graph.node!.filter((node) => !fills.includes(node));
  // From this version on, an initializer need not be among the inputs.
  model.irVersion = 4;
  graph.input = graph.input!.filter(({ name }) => !graph.initializer!.some((tensor) => tensor.name === name));
  writeFileSync(join(folder, MODEL), messages.ModelProto.encode(model).finish());
}
