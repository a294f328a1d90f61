import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { provision, provisionEstimators } from '../../scripts/provision.js';
import { packageFile } from '../../src/package-files.ts';
import { cli } from '../cli/command-line.ts';
import { scratchFolder } from '../scratch.ts';
import { awkward, AWKWARD_NAMES, chain, controlFlow, withFunctions, withUnsupported } from '../view/models.ts';
import { withBrowser } from './browser.ts';

const open = withBrowser();
const file = scratchFolder();
const link = (name: string) => `#node=${encodeURIComponent(name)}`;

async function view(name: string, model: string, flags: string[] = [], expected = 0) {
  const { status, stderr } = await cli('view', model, '-o', file(`${name}.html`), ...flags);
  expect(status, stderr).toBe(expected);
  return file(`${name}.html`);
}

const DIGITS = packageFile('examples/digits.onnx');
const CONTROL = file('control.onnx', controlFlow);

/** Each has a node to look at, and a part of the line that computes it. */
const MODELS = {
  digits: {
    model: () => DIGITS,
    flags: () => ['--input', packageFile('examples/digits.npz')],
    node: ['MaxPool', 'pool'],
    code: 'max_pool(',
  },
  minilm: {
    model: () => path.join(provision('minilm'), 'all-minilm-l6-v2.onnx'),
    flags: () => [],
    node: ['Tanh', '/pooler/activation/Tanh'],
    code: 'tanh(',
  },
  control: { model: () => CONTROL, flags: () => [], node: ['Sub', 'lower'], code: 'flipped - squashed' },
  pipeline: {
    model: () => path.join(provisionEstimators(), 'adult_forest.onnx'),
    flags: () => ['--input', path.join(provisionEstimators(), 'adult_forest.npz')],
    node: ['Scaler', 'Scaler'],
    code: '* scale',
  },
  awkward: {
    model: () => file('&lt;awkward $& co.onnx', awkward),
    flags: () => [],
    node: ['Sin', AWKWARD_NAMES[5]],
    code: 'sin(value_5)',
  },
};

beforeAll(async () => {
  for (const [name, { model, flags }] of Object.entries(MODELS))
    await view(name, model(), ['--profile', '--verify', ...flags()]);
});

describe.each(Object.entries(MODELS))('%s', (name, { node: [operator, nodeName], code }) => {
  const heading = operator === nodeName ? operator : `${operator} ${nodeName}`;

  test('a node is found by search, by its line and by its address, and shows its lines', async () => {
    const { page, search, chosen, text, boxes, press, isSeen } = await open(file(`${name}.html`));
    expect(await boxes('.open')).toEqual([]);
    await search(nodeName);
    expect(await chosen()).toBe(heading);
    expect(await boxes('.chosen')).toEqual([`${operator} ${nodeName}`]);
    expect(await isSeen('.chosen .outline', '#graph')).toBe(true);
    expect(await text('.line.chosen')).toContain(code);
    expect(await isSeen('.line.chosen >> nth=-1', '#script')).toBe(true);
    expect(await text('#details .value')).toMatch(/float32\[[A-Za-z].*DML: \w+, a matrix of /);
    const address = page.url();

    await press('Escape');
    expect(await text('.line.chosen')).toBe('');
    await page
      .locator('.line', { hasText: code })
      .last()
      .click({ position: { x: 60, y: 8 } });
    expect(await chosen()).toBe(heading);

    const again = await open(file(`${name}.html`), new URL(address).hash);
    expect(await again.chosen()).toBe(heading);
    await again.search(operator.toLowerCase());
    expect(await again.chosen()).toMatch(new RegExp(`^${operator}`));
  });

  test('it is coloured by distance and by time, in light and dark, and pans and zooms', async () => {
    const { page, text, texts, chosen, boxes, press } = await open(file(`${name}.html`));
    expect(await text('#notices .good')).toContain("agree with onnxruntime's");
    expect(await boxes('.faulty')).toEqual([]);
    expect((await boxes('[class*=heat-]')).length).toBeGreaterThan(0);

    await page.getByRole('button', { name: 'Time', exact: true }).click();
    const shares = (await texts('.rank .figure')).map((share) => parseFloat(share) || 0);
    expect(shares).toEqual(shares.toSorted((a, b) => b - a));
    expect(shares[0]).toBeGreaterThan(0.3);
    await page.locator('.rank').first().click();
    expect(await chosen()).toContain((await texts('.rank b'))[0]);
    expect(await text('#details .note')).toContain('% of the time');
    const outline = page.locator('.chosen .outline');
    const colours = () =>
      outline.evaluate((box) => [getComputedStyle(box).fill, getComputedStyle(document.body).color]);
    const light = await colours();
    expect(light[0]).not.toBe('rgb(255, 255, 255)');
    await page.emulateMedia({ colorScheme: 'dark' });
    expect((await colours()).filter((colour) => light.includes(colour))).toEqual([]);
    await page.locator('#theme').click();
    expect(await colours()).toEqual(light);

    const before = (await outline.boundingBox())!;
    await page.mouse.move(400, 300);
    await page.mouse.down();
    await page.mouse.move(430, 340, { steps: 2 });
    await page.mouse.up();
    const after = (await outline.boundingBox())!;
    expect([after.x - before.x, after.y - before.y].map(Math.round)).toEqual([30, 40]);
    await press('+');
    expect((await outline.boundingBox())!.width / before.width).toBeCloseTo(1.25, 1);
    await page.keyboard.down('Control');
    await page.mouse.wheel(0, 100);
    await expect.poll(async () => (await outline.boundingBox())!.width).toBeLessThan(before.width);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(1366);
  });
});

test("a node's attributes, shapes and weights", async () => {
  const { page, text, box } = await open(file('digits.html'));
  await box('Conv + Relu conv').click();
  const details = await text('#details');
  for (const fact of ['Finds short strokes.', 'kernel_shape[3, 3]', 'float32[N, 8, 8, 8]', 'a matrix of N × 512'])
    expect(details).toContain(fact);
  expect(details).toMatch(/float32\[8, 1, 3, 3\]72 values, 288 bytes/);
  expect(await page.locator('.histogram').count()).toBe(2);
  await page.getByRole('button', { name: 'active', exact: true }).click();
  expect(page.url()).toMatch(/#node=pool$/);
});

test('the keys alone go through the graph and the script, and open and fold groups', async () => {
  const { page, press, chosen, boxes, text } = await open(await view('plain', CONTROL));
  await press('ArrowDown', 'ArrowDown', 'ArrowRight');
  expect(await chosen()).toBe('Loop refine');
  expect(await text('.line.chosen')).toContain('while (');
  expect(await boxes()).not.toContain('MatMul mix');
  await press('Enter');
  expect(await boxes()).toEqual(expect.arrayContaining(['MatMul mix', 'If choose']));
  expect(await boxes()).not.toContain('Add raise');
  await press('ArrowDown');
  for (let i = 0; i < 12 && (await chosen()) !== 'If choose'; i++) await press('ArrowRight');
  await press('Enter');
  expect(await boxes()).toEqual(expect.arrayContaining(['Add raise', 'Sub lower']));
  await press('Backspace');
  expect([await chosen(), await boxes('.open')]).toEqual(['Loop refine', []]);
  await press('ArrowUp');
  expect(await chosen()).toBe('Tanh squash');

  for (let i = 0; i < 12 && (await page.locator('#script:focus').count()) === 0; i++) await press('Tab');
  await press('End', 'ArrowUp');
  expect(await chosen()).toBe('Sigmoid finish');
});

test('calls of a function in a row are one box, which a click opens', async () => {
  const { page, texts, boxes, box } = await open(await view('functions', file('functions.onnx', withFunctions(30))));
  expect(await texts('.labels .folded .title')).toEqual(['Block × 30']);
  await page.locator('.sign').click();
  const layers = await boxes('.folded');
  expect(layers).toHaveLength(30);
  await box(layers[1]).dblclick();
  expect(await boxes()).toContain('Tanh block1/gate');
  await page.getByRole('button', { name: 'Fold all' }).click();
  expect(await boxes()).toHaveLength(3);
});

test("MiniLM's six layers start as one box, and no two boxes overlap once one is open", async () => {
  const { page, texts, search } = await open(file('minilm.html'));
  expect((await texts('.labels .folded .title')).join()).toMatch(/× 6/);
  await search('/encoder/layer.3/attention/self/Softmax');
  const areas = await page
    .locator('.boxes .outline')
    .evaluateAll((outlines) => outlines.map((outline) => outline.getBoundingClientRect().toJSON() as DOMRect));
  expect(areas.length).toBeGreaterThan(20);
  const meet = (a: DOMRect, b: DOMRect) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  expect(areas.filter((a) => areas.some((b) => a !== b && meet(a, b)))).toEqual([]);
  expect(fs.statSync(file('minilm.html')).size).toBeLessThan(500_000);
});

test("a line of MiniLM's layer leads to the fused operator of the layer that is being read, with its own time", async () => {
  const { page, search, text, chosen, boxes } = await open(file('minilm.html'));
  await search('/encoder/layer.3/intermediate/intermediate_act_fn/Erf');
  expect(await text('.line.chosen')).toContain('gelu(');
  expect(await text('#details .value')).toMatch(/float32\[\w+, \w+, 1536\]DML: a step within a fused operator/);
  await page.locator('.line', { hasText: /= attention\(/ }).click({ position: { x: 60, y: 8 } });
  expect(await chosen()).toBe('Attention encoder/layer.3/attention/self');
  expect(await boxes('.folded.chosen')).toHaveLength(6);
  expect(await text('#details .note')).toMatch(/as one operator.*It takes [\d.]+ [µm]s/);
});

test('a forest is a summary', async () => {
  const { text, search } = await open(file('pipeline.html'));
  await search('TreeEnsembleClassifier');
  expect(await text('#details')).toMatch(/Trees100Branches[\d,]+Leaves[\d,]+Greatest depth12/);
  expect(await text('#details')).not.toContain('nodes_');
});

test('names and doc strings stay text, and each node has an address of its own', async () => {
  const { page, text, press, chosen } = await open(file('awkward.html'));
  expect(await text('#details')).toContain('<iframe src="missing.html"></iframe>\nSecond line');
  expect(await text('#details')).toContain('<u>key</u><a href="missing.html">value</a>');
  await press('ArrowDown');
  const [addresses, headings] = [new Set<string>(), [] as string[]];
  for (const _ of AWKWARD_NAMES) {
    await press('ArrowDown');
    addresses.add(page.url());
    headings.push(await chosen());
    expect(await page.locator('img, iframe, a, i, u, body style').count()).toBe(0);
  }
  expect(addresses.size).toBe(AWKWARD_NAMES.length);
  expect(headings.slice(0, 3).map((heading) => heading.slice(4))).toEqual(AWKWARD_NAMES.slice(0, 3));
  expect(headings[3]).toBe('Sin line\\u000abreak \\u202eturned');
  for (const [i, address] of [...addresses].entries()) {
    await page.goto(address);
    await expect.poll(chosen).toBe(headings[i]);
  }
  expect(await page.title()).toBe('&lt;awkward $& co.onnx · onnx2sysds');
});

test('unsupported operators are marked, each with the start of its template', async () => {
  const { boxes, box, text, chosen } = await open(await view('unsupported', file('snake.onnx', withUnsupported)));
  expect(await boxes('.faulty')).toEqual(['Snake snake', 'Blend blend']);
  expect(await chosen()).toBe('Snake snake');
  expect(await text('#script')).toContain('attributes.alpha');
  await box('Blend blend').click();
  expect(await text('.tab.current')).toBe('com.example/Blend.dml.njk');
  expect(await text('.line.chosen')).toBe('{{ outputs[0] }} = ...');
});

describe('a wrong node', () => {
  const wrong = (operator: string, formula: string, header = '') =>
    path.dirname(file(`wrong ${operator}/${operator}.dml.njk`, `${header}\n{{ outputs[0] }} = ${formula}`));

  test('is where --verify opens, and the nodes after it stay right', async () => {
    const flags = ['--verify', '--templates', wrong('Relu', 'abs({{ inputs[0] }})')];
    const { chosen, boxes, text } = await open(await view('wrong', DIGITS, flags, 1));
    expect(await chosen()).toBe('Relu relu');
    expect(await boxes('.faulty')).toEqual(['Relu relu']);
    expect(await text('#details .bad')).toContain('Its value "active" differs in');
    expect(await text('.line.chosen')).toContain('abs(');
    expect(await boxes('.heat-0, .heat-1, .heat-2')).toContain('Gemm fc');
  });

  test('within a Loop is shown by verify --html, which takes the case that failed', async () => {
    const templates = wrong('MatMul', '({{ inputs[0] }} %*% {{ inputs[1] }}) * 2', '{% header base="MatMul" %}');
    const { status, stderr } = await cli(
      'verify',
      DIGITS,
      CONTROL,
      '--templates',
      templates,
      '--html',
      file('failure.html'),
    );
    expect([status, stderr]).toEqual([1, `note: ${file('failure.html')} shows ${CONTROL}\n`]);
    const { chosen, boxes, text } = await open(file('failure.html'));
    expect(await chosen()).toBe('MatMul mix');
    expect(await boxes('.faulty')).toEqual(['Loop refine', 'MatMul mix']);
    expect(await text('#notices .bad')).toContain('The outputs differ');
  });
});

test('a graph of 100,000 nodes opens folded, and any node can be reached', async () => {
  const page = await view('long', file('long.onnx', chain(100_000)));
  const { boxes, chosen, text, search, isSeen } = await open(page, link('step77777'));
  expect(await chosen()).toMatch(/ step77777$/);
  await expect.poll(() => text('.line.chosen')).toContain('v77778 = ');
  await search('step5');
  expect(await chosen()).toMatch(/ step5$/);
  expect(await isSeen('.chosen .outline', '#graph')).toBe(true);
  expect((await boxes()).length).toBeLessThan(500);
});
