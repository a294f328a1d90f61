// Small stand-ins for the files that the manual supposes its reader to have.
import fs from 'node:fs';
import path from 'node:path';
import { runScript } from '../../src/api/run-script.ts';
import { packageFile } from '../../src/package-files.ts';
import { floats, model, node, strings } from '../models/builder.ts';

/** The odds of the second class are e^(age / 20 + hours / 40 - 5). */
const pipeline = model({
  opset: { '': 17, 'ai.onnx.ml': 3 },
  inputs: { age: 'float32[N,1]', hours: 'float32[N,1]' },
  outputs: { output_label: 'string[N]', output_probability: 'seq(map(string,float32))' },
  nodes: [
    node('Concat', ['age', 'hours'], 'features', { axis: 1 }),
    node('ai.onnx.ml::LinearClassifier', 'features', ['output_label', 'scores'], {
      classlabels_strings: strings(['<=50K', '>50K']),
      coefficients: floats([-1 / 20, -1 / 40, 1 / 20, 1 / 40]),
      intercepts: floats([5, -5]),
      post_transform: 'LOGISTIC',
    }),
    node('ai.onnx.ml::ZipMap', 'scores', 'output_probability', { classlabels_strings: strings(['<=50K', '>50K']) }),
  ],
});

const sales = model({
  inputs: { features: 'float32[N,3]' },
  outputs: ['score'],
  nodes: [node('ReduceMean', 'features', 'score', { axes: [1] })],
});

const towns = model({
  opset: { '': 17, 'ai.onnx.ml': 3 },
  inputs: { town: 'string[N]' },
  outputs: ['hot'],
  nodes: [node('ai.onnx.ml::OneHotEncoder', 'town', 'hot', { cats_strings: strings(['Oslo', 'Bergen']) })],
});

const snake = model({
  opset: { '': 17, 'com.example': 1 },
  inputs: { x: 'float32[N,2]' },
  outputs: { y: 'float32[N,2]' },
  nodes: [node('com.example::Snake', 'x', 'y', { alpha: 0.5 })],
});

const spread = model({
  opset: { '': 17, 'com.example': 1 },
  inputs: { x: 'float32[N,2]' },
  outputs: { y: 'float32[N,1]' },
  nodes: [node('com.example::Spread', 'x', 'y')],
});

const written = {
  'snake.onnx': snake,
  'spread.onnx': spread,
  'sales.onnx': sales,
  'towns.onnx': towns,
  'pipeline.onnx': pipeline,
  'customers.csv': 'id,age,hours\n1001,40,40\n1002,60,80\n',
  'people.csv': 'town,age\nOslo,31\nBergen,45\nOslo,27\n',
  'script.dml': 'print(sum(read($X)) / ifdef($k, 1))',
  'train.dml': '[C, Y] = kmeans(X=read($X), k=$k, seed=1)',
  'regression.dml': 'X = read($X)\nB = lmCG(X=X, y=rowSums(X), verbose=FALSE)',
  'score.dml': 'predict = function(matrix[double] X) return (matrix[double] P) { P = exp(X) / rowSums(exp(X)) }',
  'network.dml': `
    train = function(matrix[double] X, matrix[double] Y, int epochs) return (list[unknown] model) {
      model = list(lmCG(X=X, y=Y, maxi=epochs, verbose=FALSE))
    }
    predict = function(list[unknown] model, matrix[double] X) return (matrix[double] Y) {
      Y = round(X %*% as.matrix(model[1]))
    }`,
};

const copied = {
  examples: 'examples',
  'model.onnx': 'examples/digits.onnx',
  'digits.onnx': 'examples/digits.onnx',
  'digits.csv': 'examples/digits.csv',
};

const COMPUTED = `
  X = rand(rows=100, cols=4, seed=1)
  write(X, $folder + "/data.csv", format="csv")
  flights = round(rand(rows=2000, cols=4, max=5, seed=2))
  write(flights, $folder + "/flights.csv", format="csv")
  B = rand(rows=107, cols=1, seed=3)
  write(B, $folder + "/B.csv", format="csv")

  F = frame(["1", "a", "2", "x", "3", "b", "4", "y"], rows=2, cols=4)
  [E, meta] = transformencode(target=F, spec="{ids: true, dummycode: [2, 4]}")
  write(meta, $folder + "/meta", format="binary")
  W = rand(rows=ncol(E), cols=1, seed=4)
  write(W, $folder + "/W.csv", format="csv")`;

export async function makeFiles(folder: string) {
  for (const [name, source] of Object.entries(copied))
    fs.cpSync(packageFile(source), path.join(folder, name), { recursive: true });
  for (const [name, content] of Object.entries({ ...written, 'make.dml': COMPUTED }))
    fs.writeFileSync(path.join(folder, name), content);
  await runScript(path.join(folder, 'make.dml'), { nvargs: { folder } });
}
