import { describe, expect, test } from 'vitest';
import { runScript } from '../../src/api/run-script.ts';
import { expectAgreement, exported, feed, file, matrix, script } from './agreement.ts';

const DATA = `A = rand(rows=60, cols=4, min=0, max=2, seed=1)
  y = A %*% seq(1, 4)
  c = rowIndexMax(A[, 1:3])`;
const TYPES = 'matrix("1 1 1 1 2", rows=1, cols=5)';

/** What trains the model M, and what predicts with it. */
const PREDICTORS = {
  lmPredict: ['M = lm(X=A, y=y, icpt=1, verbose=FALSE)', 'Y = lmPredict(X=X, B=M, icpt=1)'],
  ...Object.fromEntries(
    ['dfam=1, link=1, lpow=0', 'dfam=2, link=2', 'dfam=2, link=3', 'dfam=2, link=4', 'dfam=2, link=5', 'dfam=3'].map(
      (family) => [`glmPredict with ${family}`, ['M = A[1:5, 1:2] - 1', `Y = glmPredict(X=X, B=M, ${family})`]],
    ),
  ),
  multiLogRegPredict: [
    'M = multiLogReg(X=A, Y=c, icpt=1, reg=1, verbose=FALSE)',
    '[P, L, accuracy] = multiLogRegPredict(X=X, B=M)\nY = cbind(P, L)',
  ],
  l2svmPredict: ['M = l2svm(X=A, Y=2 * (c == 1) - 1)', '[R, L] = l2svmPredict(X=X, W=M)\nY = cbind(R, L)'],
  msvmPredict: ['M = msvm(X=A, Y=c)', '[R, L] = msvmPredict(X=X, W=M)\nY = cbind(R, L)'],
  kmeansPredict: ['[M, L] = kmeans(X=A, k=3, seed=1)', 'Y = kmeansPredict(X=X, C=M)'],
  naiveBayesPredict: [
    '[P, C] = naiveBayes(D=A, C=c, verbose=FALSE)\nM = cbind(P, C)',
    '[R, L] = naiveBayesPredict(X=X, P=M[, 1], C=M[, 2:5])\nY = cbind(R, L)',
  ],
  pcaTransform: ['M = A[1:4, 1:2]', 'Y = pcaTransform(X=X, Clusters=M)'],
  scaleApply: ['M = A[1:2, ]', 'Y = scaleApply(X, M[1, ], M[2, ])'],
  ffPredict: [
    'M = ffTrain(X=A, Y=y / 20, out_activation="sigmoid", loss_fcn="l2", epochs=1, seed=1)',
    'Y = ffPredict(model=M, X=X, batch_size=4)',
  ],
  decisionTreePredict: [
    `M = decisionTree(X=ceil(A * 2), y=c, ctypes=${TYPES}, max_depth=4, min_leaf=2, min_split=4, seed=1)`,
    `Y = decisionTreePredict(X=X * 2, ctypes=${TYPES}, M=M)`,
  ],
  xgboostPredictRegression: [
    'M = xgboost(X=A, y=y, R=matrix(1, rows=1, cols=4), sml_type=1, num_trees=2, max_depth=3)',
    'Y = xgboostPredictRegression(X=X, M=M)',
  ],
  xgboostPredictClassification: [
    'M = xgboost(X=A, y=y > 10, R=matrix(1, rows=1, cols=4), sml_type=2, num_trees=2, max_depth=3)',
    'Y = xgboostPredictClassification(X=X, M=M)',
  ],
  randomForestPredict: [
    `M = randomForest(X=ceil(A * 2), y=c, ctypes=${TYPES}, num_trees=3, sample_frac=0.8, max_depth=3, min_leaf=2, min_split=4, seed=1)`,
    `Y = randomForestPredict(X=X * 2, ctypes=${TYPES}, M=M)`,
  ],
};

describe.each(Object.entries(PREDICTORS))('%s', (name, [training, prediction]) => {
  test('agrees in double and in float32', async () => {
    const model = JSON.stringify(file(name.replace(/\W/g, '_')));
    await runScript(file('train.dml', `${DATA}\n${training}\nwrite(M, ${model}, format="binary")`), { print() {} });
    const source = script(`M = read(${model})\n${prediction}`);
    const inputs = [1, 9].map((rows) => matrix(rows, 4, (i) => 1 + Math.sin(i * i + 1)));
    for (const float32 of [false, true]) await expectAgreement(source, { float32 }, inputs);
  });
});

test('transformapply takes raw columns, with missing cells and new words', async () => {
  const spec = [
    '{ids: true, recode: [1], dummycode: [2, 3], impute: [{id: 2, method: global_mode}, {id: 5, method: global_mean}],',
    'bin: [{id: 3, method: equi-width, numbins: 3}, {id: 4, method: equi-height, numbins: 2}]}',
  ].join(' ');
  const rows = ['red,box,10,1,0.1', 'blue,ball,40,2,', 'red,box,70,5,2.5', 'grün,,25,9,3'];
  const table = JSON.stringify(file('things.csv', ['colour,shape,age,size,weight', ...rows].join('\n')));
  const source = file(
    'raw.dml',
    `f = function(frame[unknown] X) return (matrix[double] Y) {
      [E, M] = transformencode(target=read(${table}, data_type="frame", format="csv", header=TRUE), spec="${spec}")
      Y = transformapply(target=X, spec="${spec}", meta=M)
    }`,
  );
  const frame = (lines: string[]) => ({ kind: 'frame', rows: lines.length, cols: 5, cells: lines.join().split(',') });
  await expectAgreement(source, {}, [frame(rows), frame(['pink,cone,99,-4,1e3', ',,,,'])]);
  const session = await exported(source);
  await expect(session.run({ X: feed(frame(['red,box,12abc,1,1'])) })).rejects.toThrow('a cell is not a number');
});
