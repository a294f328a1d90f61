// Published networks, converted with no flags: one script must agree with onnxruntime at each input size.
import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { provision } from '../../scripts/provision.js';
import { loadOnEngine, withModel } from '../../src/binding/loaded-model.ts';
import type { Engine } from '../../src/engines/engine.ts';
import { openEngine } from '../../src/engines/index.ts';
import type { Value } from '../../src/onnx/graph.ts';
import { compareOutputs } from '../../src/verify/compare.ts';
import { Oracle, readModelFile } from '../../src/verify/onnxruntime.ts';
import { sendWarningsTo } from '../../src/warnings.ts';
import { tensor } from '../models/builder.ts';
import { expectSameAsOnnxruntime } from '../models/compare.ts';
import { savedByOnnxruntime } from '../models/saved.ts';

const noise = (i: number) => Math.sin(i * i * 0.37 + i);

/** Dark strokes on a light page, so that a text detector has something to find. */
function page(batch: number, height: number, width: number) {
  const shade = (i: number) => {
    const [image, y, x] = [Math.floor(i / (3 * height * width)), Math.floor(i / width) % height, i % width];
    const inLine = y % 32 > 9 && y % 32 < 24 && x > 7 && x < width - 8;
    const inStroke = (x + image) % 11 < 2 || ((y % 32) % 6 < 2 && noise(Math.floor(x / 11) + 7 * image + (y >> 1)) > 0);
    return (inLine && inStroke ? -0.9 : 0.9) + 0.05 * noise(i);
  };
  return { x: tensor('float32', [batch, 3, height, width], shade) };
}

function fileBytes(batch: number) {
  const text = fs.readFileSync(import.meta.filename);
  return { bytes: tensor('int32', [batch, 2048], (i) => text[i % text.length]) };
}

/** The last sentence is padded. */
function tokens(batch: number, length: number) {
  const dims = [batch, length];
  return {
    input_ids: tensor('int64', dims, (i) => 1000 + ((i * 7919) % 20000)),
    attention_mask: tensor('int64', dims, (i) => i < batch * length - 3),
    token_type_ids: tensor('int64', dims, (i) => i % length > length / 2),
  };
}

function sound(batch: number, rate: number, samples: number) {
  return {
    input: tensor('float32', [batch, samples], (i) => 0.3 * Math.sin(i / 9) * Math.sin(i / 70) + 0.05 * noise(i)),
    state: tensor('float32', [2, batch, 128], (i) => 0.1 * noise(i)),
    sr: tensor('int64', [], [rate]),
  };
}

const paddle = (name: string) => () => path.join(provision('rapidocr'), 'rapidocr_onnxruntime/models', name);

const networks: Record<string, [() => string, Record<string, Value>[]]> = {
  magika: [
    () => path.join(provision('magika'), 'magika/models/standard_v3_3/model.onnx'),
    [fileBytes(1), fileBytes(3)],
  ],
  'PaddleOCR cls': [paddle('ch_ppocr_mobile_v2.0_cls_infer.onnx'), [page(1, 48, 192), page(3, 48, 96)]],
  'PaddleOCR det': [paddle('ch_PP-OCRv4_det_infer.onnx'), [page(1, 96, 160), page(2, 64, 96)]],
  'PaddleOCR rec': [paddle('ch_PP-OCRv4_rec_infer.onnx'), [page(1, 48, 160), page(2, 48, 96)]],
  'Silero VAD': [
    () => path.join(provision('silero'), 'silero_vad/data/silero_vad.onnx'),
    [sound(1, 16000, 576), sound(3, 16000, 576), sound(1, 8000, 288), sound(2, 8000, 288)],
  ],
  MiniLM: [() => path.join(provision('minilm'), 'all-minilm-l6-v2.onnx'), [tokens(1, 9), tokens(3, 24)]],
};

describe.each(['bundled', 'systemds'] as const)('on %s', (name) => {
  let engine: Engine;
  beforeAll(async () => void (engine = await openEngine({ engine: name })));
  afterAll(() => engine.close());

  test.each(Object.keys(networks))('%s agrees with onnxruntime to 1e-3', async (network) => {
    const [locate, sets] = networks[network];
    const file = readModelFile(locate());
    const oracle = new Oracle(file);
    await withModel(loadOnEngine(engine, file.model, file.path), async (model) => {
      for (const inputs of sets.map((set) => new Map(Object.entries(set)))) {
        const [actual, expected] = [await model.run(inputs), await oracle.outputs(inputs)];
        const { difference, maxError } = compareOutputs(actual, expected, { rtol: 1e-3, atol: 1e-4 });
        expect(difference).toBeUndefined();
        expect(maxError).toBeLessThan(1e-3);
      }
    }).finally(() => oracle.release());
  });
});

test.each(['magika', 'PaddleOCR cls', 'PaddleOCR det'])(
  '%s converts without a warning once onnxruntime has saved it',
  async (network) => {
    const [locate, [inputs]] = networks[network];
    const warnings: string[] = [];
    sendWarningsTo((text) => warnings.push(text));
    await expectSameAsOnnxruntime(await savedByOnnxruntime(fs.readFileSync(locate())), inputs, {
      rtol: 1e-3,
      atol: 1e-4,
    });
    expect(warnings).toEqual([]);
  },
);
