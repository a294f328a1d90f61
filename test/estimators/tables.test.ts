// Each estimator must stream, and give from a CSV file what it gives from the arrays that estimators.test.ts verifies.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { provisionEstimators } from '../../scripts/provision.js';
import { readNpz } from '../../src/formats/npz.ts';
import { loadModel } from '../../src/onnx/load.ts';
import { render } from '../../src/render/index.ts';
import { independenceOf } from '../../src/scoring/independence.ts';
import { cli, inEmptyFolders, write } from '../cli/command-line.ts';

inEmptyFolders();

const folder = provisionEstimators();
const names = fs.readdirSync(folder).flatMap((file) => (file.endsWith('.npz') ? path.parse(file).name : []));

test.each(['adult_logistic', 'adult_forest', 'adult_ordinal_boosting'])(
  '%s tells of categories in the wrong case',
  async (name) => {
    const inputs = [...readNpz(path.join(folder, `${name}.npz`))];
    write(
      'rows.csv',
      `${inputs.map(([input]) => input).join()}\n${inputs.map(([, { data }]) => String(data[0]).toUpperCase()).join()}\n`,
    );
    const { stderr } = await cli('run', path.join(folder, `${name}.onnx`), '--input', 'rows.csv');
    const recased = inputs.filter(([, { data }]) => typeof data[0] === 'string' && data[0] !== data[0].toUpperCase());
    expect(recased.length).toBeGreaterThan(4);
    const warned = stderr.match(/(?<=column ")[^"]+(?=": 1 of 1 .* only the letter case differs)/g);
    expect(warned).toEqual(recased.map(([input]) => input));
  },
);

test.each(names)('%s scores a table', async (name) => {
  const [model, arrays] = ['onnx', 'npz'].map((extension) => path.join(folder, `${name}.${extension}`));
  const inputs = [...readNpz(arrays)];
  const loaded = loadModel(model);
  const { inference } = render(loaded, { sourceName: name, weightsPath: 'weights' });
  expect(
    independenceOf(
      loaded.graph,
      inference,
      inputs.map(([input]) => input),
    ),
  ).toMatchObject({ independent: true });

  const columns = inputs.flatMap(([input, { dims, data }]) =>
    Array.from({ length: dims[1] }, (_, col) => [
      inputs.length > 1 ? input : `feature ${col}`,
      ...Array.from({ length: dims[0] }, (_, row) => String(data[row * dims[1] + col])),
    ]),
  );
  const lines = columns[0].map((_, row) => columns.map((cells) => `"${cells[row].replaceAll('"', '""')}"`).join());
  write('rows.csv', lines.join('\n'));
  expect(await cli('run', model, '--input', 'rows.csv', '-o', 'table.npz')).toMatchObject({ status: 0, stderr: '' });
  await cli('run', model, '--input', arrays, '-o', 'arrays.npz');
  expect(readNpz('table.npz')).toEqual(readNpz('arrays.npz'));
});
