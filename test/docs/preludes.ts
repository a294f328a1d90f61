import type { Prelude } from './reader.ts';

/** What a page's fragments take for granted. */
export const preludes: Readonly<Record<string, Prelude>> = {
  'docs/algorithms.md': {
    r: `X = read("data.csv")
        y = 1 + (X[, 1] > X[, 2])
        Xtest = X[1:10, ]
        ytest = y[1:10, ]`,
  },
  'docs/frames.md': {
    r: `F = read("people.csv", data_type="frame", format="csv", header=TRUE)
        train = F
        test = F[1:2, ]`,
  },
  'docs/export.md': { ts: `import { exportOnnx } from 'onnx2sysds';` },
  'docs/library.md': {
    ts: `import { exportOnnx, runScript, SystemDSContext, verify } from 'onnx2sysds';
         import type { List, Matrix, Results } from 'onnx2sysds';
         const sds = new SystemDSContext();
         const X = sds.read('data.csv');
         const Y = X.argmax(1);
         const [Xt, Yt] = [X.slice([0, 10]), Y.slice([0, 10])];`,
  },
};
