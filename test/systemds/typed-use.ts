// Only compiled, by lazy.test.ts: what a user's TypeScript sees of the built package.
import { SystemDSContext, type Matrix, type Scalar } from 'onnx2sysds';

const sds = new SystemDSContext();
const X = sds.rand(4, 2);
const { lm, multiLogRegPredict, sigmoid } = sds.algorithms;

export const B: Matrix = lm(X, X, { icpt: 1, reg: X.mean(), verbose: false });
export const half: Scalar = sigmoid(0);
export const results: Promise<[number[][], number[][], number]> = multiLogRegPredict(X, B, { Y: X }).compute();
export const mixed: Promise<[boolean, number[][]]> = sds.combine(X.sum().gt(1), X.sum().add(X.sum(0))).compute();

// @ts-expect-error: y is required.
lm(X);
// @ts-expect-error: icpt is a number.
lm(X, X, { icpt: true });
// @ts-expect-error: there is no such option.
lm(X, X, { intercept: 1 });
// @ts-expect-error: X must be a matrix.
lm(X.toFrame(), X);
// @ts-expect-error: there is no such algorithm.
sds.algorithms.linearModel(X, X);
