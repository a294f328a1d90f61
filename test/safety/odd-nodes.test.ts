// Damaged bytes seldom get past the reader. These models are well formed, but give every operator of ONNX's test data
// attributes and inputs that make no sense.
import fs from 'node:fs';
import path from 'node:path';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import type { onnx } from 'onnx-proto';
import { expect, test } from 'vitest';
import { dataOfWeight } from '../../src/binding/script-files.ts';
import { parse } from '../../src/dml/parser.ts';
import { messages } from '../../src/onnx/proto.ts';
import { caseFolders, suite } from '../conformance/suite.js';
import { rendered } from '../models/rendered.ts';
import { fuzzing, unlessRefused } from '../mutations.ts';

/** Not a measure of speed: only a conversion that hangs gets this far. */
const PATIENCE_MS = 60_000;
const INTEGERS = [0, 1, -1, 2, 3, -3, 5, 64, 1000, 1e6, 2 ** 31, 1e12, -1e12, 2 ** 62];
const FLOATS = [0, -1, 0.5, 1e-30, 1e9, 1e30, NaN, Infinity];

type Pick = <T>(items: readonly T[]) => T;

function changeList<T>(list: T[], values: readonly T[], pick: Pick) {
  const at = pick([0, ...list.keys()]);
  pick([
    () => list.splice(at, 1, pick(values)),
    () => list.splice(at, 1, pick(values)),
    () => list.fill(pick(values)),
    () => list.splice(at, 1),
    () => list.splice(0),
    () => list.push(pick(values)),
  ])();
}

const CHANGES: ((model: onnx.ModelProto, node: onnx.NodeProto, pick: Pick) => unknown)[] = [
  (model, _, pick) => (model.opsetImport[0].version = pick([1, 6, 9, 11, 13, 18, 25])),
  (model, node, pick) => changeList(node.input, ['', ...model.graph!.input!.map(({ name }) => name!)], pick),
  (_, node, pick) => changeList(node.output, ['', 'other'], pick),
  (_, node, pick) => node.attribute.splice(pick([...node.attribute.keys()]), 1),
  ...Array(3).fill((_: unknown, node: onnx.NodeProto, pick: Pick) => {
    const attribute = pick(node.attribute) ?? {};
    if (attribute.ints?.length) changeList(attribute.ints, INTEGERS, pick);
    else if (attribute.floats?.length) changeList(attribute.floats, FLOATS, pick);
    else if (attribute.strings?.length) changeList(attribute.strings, [Buffer.from(''), Buffer.from('"')], pick);
    else Object.assign(attribute, { i: pick(INTEGERS), f: pick(FLOATS) });
  }),
  (model, _, pick) => {
    const type = pick(model.graph!.input!)?.type?.tensorType;
    if (type) type.elemType = pick([1, 2, 7, 8, 9, 10]);
  },
  ...Array(2).fill((model: onnx.ModelProto, _: unknown, pick: Pick) => {
    const sizes = [{ dimParam: 'N' }, ...[0, 1, 2, 7, 1e5, 1e9].map((dimValue) => ({ dimValue }))];
    changeList(pick(model.graph!.input!)?.type?.tensorType?.shape?.dim ?? [], sizes, pick);
  }),
  // An input becomes a constant, which the converter reads and folds.
  ...Array(3).fill(({ graph }: onnx.ModelProto, _: unknown, pick: Pick) => {
    const chosen = pick(graph!.input!);
    for (const { name, type } of pick([graph!.input!, graph!.input!.slice(1), chosen ? [chosen] : []])) {
      const dims = type?.tensorType?.shape?.dim?.map(({ dimValue }) => Number(dimValue)) ?? [];
      const length = dims.reduce((a, b) => a * b, 1);
      if (length > 1000 || graph!.initializer!.some((other) => other.name === name)) continue;
      const cells = (values: number[]) => Array.from({ length }, () => pick(pick([values, [1, 2]])));
      const data =
        type?.tensorType?.elemType === 1
          ? { dataType: 1, floatData: cells(FLOATS) }
          : { dataType: 7, int64Data: cells(INTEGERS) };
      graph!.initializer!.push({ name, dims, ...data });
    }
  }),
];

function convert(bytes: Uint8Array) {
  const text = unlessRefused(() => {
    const { script, weights } = rendered(bytes);
    weights.forEach(dataOfWeight);
    return script;
  });
  if (text !== undefined) parse({ path: 'm.dml', text });
}

test('a node that makes no sense is refused, or becomes DML that parses', () => {
  const names = (caseFolders as string[]).filter((name) => !name.includes('_expanded'));
  const choices = fc.noBias(fc.tuple(fc.constantFrom(...names), fc.infiniteStream(fc.noBias(fc.nat()))));
  const faults = new Map<string, string>();
  for (const [name, numbers] of fc.sample(choices, { ...fuzzing, numRuns: 10 * fuzzing.numRuns })) {
    const pick: Pick = (items) => items[numbers.next().value % items.length];
    const model = messages.ModelProto.decode(fs.readFileSync(path.join(suite, name, 'model.onnx')));
    const node = pick(model.graph!.node!) as onnx.NodeProto;
    for (let left = pick([1, 1, 2, 3]); left > 0; left--) pick(CHANGES)(model, node, pick);
    const bytes = messages.ModelProto.encode(model).finish();
    try {
      runInNewContext('run()', { run: () => convert(bytes) }, { timeout: PATIENCE_MS });
    } catch (error) {
      faults.set(`${node.opType}: ${String(error)}`, JSON.stringify(model.graph));
    }
  }
  expect([...faults]).toEqual([]);
});
