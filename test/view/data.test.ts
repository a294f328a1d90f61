// What goes into a page, and how it is laid out. test/browser has the page itself.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseModel } from '../../src/onnx/load.ts';
import { convertForPage, type ViewedConversion } from '../../src/view/conversion.ts';
import type { PageData } from '../../src/view/data.ts';
import { pageData } from '../../src/view/index.ts';
import { layOut, type Level } from '../../src/view/page/layout.ts';
import { Tree } from '../../src/view/page/tree.ts';
import { linksOf, mainLinks, shownAs } from '../../src/view/page/wiring.ts';
import { floats, model, node, strings, tensor } from '../models/builder.ts';
import { decoder } from '../models/decoder.ts';
import { fromXToY } from '../models/small-models.ts';
import { times } from '../models/values.ts';
import { scratchFolder } from '../scratch.ts';
import { chain, controlFlow, residualLayers, withFunctions, withUnsupported } from './models.ts';

const file = scratchFolder();
const dataOf = (bytes: Uint8Array, choices: ViewedConversion = {}) =>
  pageData(convertForPage('m.onnx', parseModel(bytes), choices));
const valueOf = ({ values }: PageData, name: string) => values.find((value) => value.name === name)!;

function topOf(data: PageData) {
  const tree = new Tree(data);
  return tree.childrenOf(-1).map((item) => tree.titleOf(item));
}

test('weights are a size, a range and a histogram, and their cells are nowhere', () => {
  // 75 cells of 0.125, 23 of 8.625, a NaN, and one that is easy to look for.
  const cell = (i: number) => (i < 75 ? 0.125 : i < 98 ? 8.625 : i === 98 ? NaN : 3.140625);
  const data = dataOf(
    model({
      inputs: { x: 'float32[N,10]' },
      outputs: ['y'],
      initializers: { W: tensor('float32', [10, 10], cell) },
      nodes: [node('MatMul', ['x', 'W'], 'y')],
    }),
  );
  const { values, bytes, spread } = valueOf(data, 'W').constant!;
  expect({ values, bytes, ...spread }).toMatchObject({ values: 100, bytes: 400, min: 0.125, max: 8.625, notFinite: 1 });
  expect(spread!.bins.filter(Boolean)).toEqual([100, Math.ceil(100 / 75), Math.ceil(2300 / 75)]);
  expect(JSON.stringify(data)).not.toContain('3.14');
});

test("a value has its sizes in the script's names, and its place in the script", () => {
  const data = dataOf(
    model({
      inputs: { x: 'float32[N,T,6]' },
      outputs: ['twice', 'shape'],
      nodes: [node('Softmax', 'x', 'p'), node('Concat', ['p', 'p'], 'twice', { axis: 1 }), node('Shape', 'p', 'shape')],
    }),
  );
  expect(valueOf(data, 'p')).toMatchObject({ type: 'float32[N, T, 6]', held: 'p, a matrix of (N * T) × 6' });
  expect(valueOf(data, 'twice').type).toBe('float32[N, T * 2, 6]');
  expect(valueOf(data, 'shape').held).toBe('the scalars N, T, 6');
});

test('a line of a layer has a fused operator of each call, and a call has its layer', () => {
  const data = dataOf(residualLayers(8));
  expect(topOf(data)).toEqual(['input', 'Sin', expect.stringMatching(/ × 8$/), 'output']);
  const [{ text, owners }] = data.listings;
  const lines = text.split('\n').map((code, i) => ({ code, items: owners[i].map((item) => data.items[item]) }));
  const { title } = data.items.find(({ kind }) => kind === 'layer')!;
  expect(lines.filter(({ code }) => code.includes(`= ${title}(`)).map(({ items }) => items)).toMatchObject(
    times(8, (i) => [{ kind: 'layer', name: `block.${i}` }]),
  );
  const fused = lines.flatMap(({ items }) => items).filter(({ kind }) => kind === 'fused');
  expect(fused.map(({ name }) => name)).toEqual(times(8, (i) => `block.${i}/dense`));
  // The Mul is written into the line of the Add.
  const withMul = lines.filter(({ items }) => items.some(({ name }) => name === '/block.3/Mul'));
  expect(withMul.map(({ code }) => code)).toEqual([expect.stringContaining(' * ')]);
});

test('a forest is counted', () => {
  const attributes = {
    nodes_treeids: [0, 0, 0, 0, 0, 1],
    nodes_nodeids: [0, 1, 2, 3, 4, 0],
    nodes_featureids: [1, 0, 1, 0, 0, 0],
    nodes_modes: strings(['BRANCH_LEQ', 'LEAF', 'BRANCH_LEQ', 'LEAF', 'LEAF', 'LEAF']),
    nodes_values: floats([1, 0, 2, 0, 0, 0]),
    nodes_truenodeids: [1, 0, 3, 0, 0, 0],
    nodes_falsenodeids: [2, 0, 4, 0, 0, 0],
    target_treeids: [0, 0, 0, 1],
    target_nodeids: [1, 3, 4, 0],
    target_ids: [0, 0, 0, 0],
    target_weights: floats([1, 2, 3, 4]),
  };
  const nodes = [node('ai.onnx.ml::TreeEnsembleRegressor', 'x', 'y', attributes)];
  const { items } = dataOf(model({ opset: { 'ai.onnx.ml': 3 }, inputs: { x: 'float32[N,2]' }, outputs: ['y'], nodes }));
  expect(Object.fromEntries(items[1].forest!.facts)).toEqual({
    Trees: '2',
    Branches: '2',
    Leaves: '4',
    'Greatest depth': '2',
    'Features tested': '1',
  });
  expect(items[1].forest!.features).toEqual([[1, 2]]);
});

test('the start of a template is refused as it is, and converts once it is filled in', () => {
  const { listings } = dataOf(withUnsupported);
  expect(listings[0].text).toContain('float32[N, 6]');
  const save = (formula: string) => {
    for (const { name, text } of listings) file(`operators/${name}`, text.replace(/= \.\.\.$/, `= ${formula}`));
    return { templates: file('operators') };
  };
  expect(() => dataOf(withUnsupported, save('...'))).toThrow(/Snake\.dml\.njk:\d+/);
  expect(dataOf(withUnsupported, save('sin({{ inputs[0] }})')).listings[0].text).toContain('sin(projected)');
});

test('a node that is refused is marked, and the values before it have their sizes', () => {
  const data = dataOf(fromXToY([node('Relu', 'x', 'r'), node('Softmax', 'r', 'y', { axis: 9 })]));
  expect(data.items.filter(({ problem }) => problem)).toMatchObject([{ title: 'Softmax' }]);
  expect(valueOf(data, 'r').type).toMatch(/^float32\[/);
  expect(data.notices[0].text).toContain('axis 9 is out of range');
});

test('like nodes side by side, and many inputs, are folded', () => {
  const names = times(300, (i) => `x${i}`);
  const data = dataOf(
    model({
      inputs: Object.fromEntries(names.map((name) => [name, 'float32[N,1]'])),
      outputs: ['y'],
      nodes: [
        ...names.map((name) => node('Abs', name, `${name}'`)),
        node(
          'Concat',
          names.map((name) => `${name}'`),
          'y',
          { axis: 1 },
        ),
      ],
    }),
  );
  expect(topOf(data)).toEqual(['x* × 300', 'Abs × 300', 'Concat', 'output']);
});

test('no level of a long graph is crowded, and no node is lost', () => {
  const data = dataOf(chain(4000));
  const tree = new Tree(data);
  expect(data.items.filter(({ kind }) => kind === 'operator').map(({ name }) => name)).toEqual(
    times(4000, (i) => `step${i}`),
  );
  expect(Math.max(...times(data.items.length + 1, (i) => tree.childrenOf(i - 1).length))).toBeLessThanOrEqual(120);
});

test('of a dense graph, only the shortest links are laid out', () => {
  const nodes = times(40, (i) =>
    node(
      'Sum',
      times(i + 1, (k) => `v${k}`),
      `v${i + 1}`,
    ),
  );
  const tree = new Tree(dataOf(model({ inputs: { v0: 'float32[2]' }, outputs: ['v40'], nodes })));
  const links = linksOf(tree, shownAs(tree, new Set()));
  expect(links).toHaveLength((40 * 41) / 2 + 1);
  expect(mainLinks(tree, links)).toEqual(new Set(links.filter(([from, to]) => to - from <= 2)));
});

test.each([
  ['subgraphs', controlFlow],
  ['functions', withFunctions(5)],
  ['a decoder', decoder()],
  ['layers', residualLayers(8)],
])('with any groups of %s open, boxes lie apart and every link is a line', (_, bytes) => {
  const tree = new Tree(dataOf(bytes));
  const groups = tree.items.flatMap((_item, i) => (tree.isGroup(i) ? i : []));
  const property = fc.property(fc.subarray(groups), (folded) => {
    const open = new Set(groups.filter((group) => !folded.includes(group)));
    const links = [...mainLinks(tree, linksOf(tree, shownAs(tree, open)))];
    const arrived = new Set<unknown>();
    function check({ boxes, lines, width, height }: Level) {
      for (const line of lines) if (line.arrives) line.links.forEach((link) => arrived.add(link));
      expect(lines.flatMap(({ points }) => points.flat()).every(Number.isFinite)).toBe(true);
      for (const a of boxes) {
        expect(a.x >= 0 && a.y >= 0 && a.x + a.width <= width && a.y + a.height <= height).toBe(true);
        const meets = (b: typeof a) =>
          a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
        expect(boxes.filter(meets)).toEqual([a]);
        if (a.inside) check(a.inside);
      }
    }
    check(layOut(tree, open, links, () => ({ width: 90, height: 40 })));
    expect(arrived.size).toBe(links.length);
  });
  fc.assert(property, { numRuns: 12, seed: 1 });
});
