// Level 1: logistic regression on arrays of numbers, and its confusion matrix.
import { readFileSync } from 'node:fs';
import type { Matrix } from 'onnx2sysds';
import { data, report, sds } from './shared.ts';

function load(name: string, count: number): [features: Matrix, labels: Matrix] {
  const lines = readFileSync(`${data}/${name}_encoded.csv`, 'utf8').split('\n', count);
  const all = sds.fromArray(lines.map((line) => line.split(',').map(Number)));
  // The last column is the label, 0 or 1. multiLogReg counts classes from 1.
  return [all.slice(undefined, [0, -1]), all.slice(undefined, -1).add(1)];
}

const [X, Y] = load('train', 15_000);
const [Xt, Yt] = load('test', 5_000);

const { multiLogReg, multiLogRegPredict } = sds.algorithms;
const betas = multiLogReg(X, Y, { verbose: false });
const [, predicted] = multiLogRegPredict(Xt, betas, { Y: Yt });

await report(predicted, Yt);
await sds.close();
