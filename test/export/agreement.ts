import fs from 'node:fs';
import path from 'node:path';
import ort from 'onnxruntime-node';
import { expect } from 'vitest';
import { exportOnnx, type ExportOptions } from '../../src/api/export.ts';
import type { FrameData, MatrixData } from '../../src/data.ts';
import { bundledEngine } from '../../src/engines/bundled.ts';
import { scratchFolder } from '../scratch.ts';

export const file = scratchFolder();
let count = 0;

/** A script whose function `f` takes the matrix X to the matrix Y. */
export const script = (body: string, others = '') =>
  file(`script${count++}.dml`, `${others}\nf = function(matrix[double] X) return (matrix[double] Y) {\n${body}\n}\n`);

/** Quarters from -2 to 2: exact in float32, with ties and zeros. */
export const quarters = (i: number) => Math.round(8 * Math.sin(i * i * 0.37 + i)) / 4 + 0;

export const matrix = (rows: number, cols: number, cell = quarters) => ({
  kind: 'matrix' as const,
  rows,
  cols,
  cells: Float64Array.from({ length: rows * cols }, (_, i) => cell(i)),
});

/** The estimators suite collects the models in EXPORTED_MODELS, and gives them to ONNX's checker. */
export async function exported(source: string, options: Partial<ExportOptions> = {}) {
  const folder = process.env.EXPORTED_MODELS;
  const output = folder && path.join(folder, `${process.pid}-${fs.readdirSync(folder).length}.onnx`);
  const model = await exportOnnx(source, { function: 'f', output, ...options });
  return ort.InferenceSession.create(model, { intraOpNumThreads: 1, logSeverityLevel: 4 });
}

export function feed({ rows, cols, cells }, float32 = false) {
  if (Array.isArray(cells)) return new ort.Tensor('string', cells, [rows, cols]);
  return float32 ? new ort.Tensor(Float32Array.from(cells), [rows, cols]) : new ort.Tensor(cells, [rows, cols]);
}

export function expectClose(actual, expected, tolerance: number) {
  expect(actual.length).toBe(expected.length);
  const close = (a: number, b: number) =>
    Number.isFinite(b) ? Math.abs(a - b) <= tolerance * (1 + Math.abs(b)) : Object.is(a, b);
  const at = Array.from<number>(expected).findIndex((cell, i) => !close(Number(actual[i]), Number(cell)));
  expect(at, `cell ${at} is ${actual[at]}, not ${expected[at]}`).toBe(-1);
}

/** The model of `f` must give on onnxruntime what `f` gives as DML, for each input. */
export async function expectAgreement(
  source: string,
  options = {},
  inputs: (MatrixData | FrameData)[] = [matrix(3, 4), matrix(7, 4)],
) {
  const { float32 = false } = options as ExportOptions;
  const session = await exported(source, { shapes: { X: ['N', inputs[0].cols] }, ...options });
  const dml = await bundledEngine().load(source, 'f', { print: () => {} });
  for (const input of inputs) {
    const [expected] = (await dml.call([input], ['matrix'])) as MatrixData[];
    const { Y } = await session.run({ X: feed(input, float32) });
    expect(Y.dims).toEqual([expected.rows, expected.cols]);
    expectClose(Y.data, expected.cells, float32 ? 1e-4 : 1e-11);
  }
  await Promise.all([session.release(), dml.release()]);
}
