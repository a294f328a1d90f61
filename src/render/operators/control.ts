import { InputError } from '../../errors.ts';
import type { Graph } from '../../onnx/graph.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { scan } from '../flow/loop.ts';
import * as R from '../rows.ts';
import { currentOrigin } from '../script/recorder.ts';
import { writeChoice } from '../templates/choice.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Value } from '../value.ts';
import { checkedAxis } from './call.ts';
import type { Call } from './call.ts';
import { operator } from './operator.ts';
import type { Family } from './operator.ts';
import { templateOf } from './templated.ts';

function subgraphOf(node: Call, name: string, outputs: number): Graph {
  const graph = node.attribute(name, 'graph');
  if (graph.outputs.length < outputs)
    throw new InputError(`${name} gives ${graph.outputs.length} outputs, and must give ${outputs}`);
  return graph;
}

function asTensor(value: Value): Tensor {
  if (value.kind !== 'tensor') throw new InputError('its subgraph must give a tensor of one rank here');
  return value;
}

function conditional(node: Call): readonly Value[] {
  const inputs = [node.tensor(0)];
  for (const name of ['then_branch', 'else_branch']) subgraphOf(node, name, node.outputCount);
  const { template, scope } = templateOf(node, 'If', inputs);
  return writeChoice(template.render(scope, []), inputs, (name) => {
    const graph = subgraphOf(node, name, node.outputCount);
    const stem = `${currentOrigin()?.stem}_${name === 'then_branch' ? 'then' : 'else'}`;
    return {
      write: () => node.subgraph(graph, []).slice(0, node.outputCount),
      outlined: { name: stem, doc: graph.doc },
    };
  });
}

function repeat(node: Call): Value[] {
  const initial = node.inputs.slice(2).map((_, i) => node.value(i + 2));
  const graph = subgraphOf(node, 'body', Math.max(node.outputCount, initial.length) + 1);
  const [count, condition] = [node.optionalInteger(0), node.optionalInteger(1)];
  const [, ...results] = scan({
    count,
    // onnxruntime heeds the body's condition even when the node gives none to start with.
    conditional: true,
    initial: [t.scalarOf(condition ?? 1, 'bool'), ...initial],
    scans: graph.outputs.length - 1 - initial.length,
    doc: graph.doc,
    body: (turn, [, ...state]) => {
      const [again, ...next] = node.subgraph(graph, [t.scalarOf(turn), t.scalarOf(1, 'bool'), ...state]);
      return [t.reshape(asTensor(again), []), ...next];
    },
  });
  return results;
}

/** Runs the body along the first axis of `inputs`, for `count` steps. */
function scanSteps(
  node: Call,
  initial: readonly Value[],
  inputs: readonly Tensor[],
  count: Dim,
  directions: string,
): Value[] {
  const graph = subgraphOf(node, 'body', Math.max(node.outputCount, initial.length));
  const backward = node.ints(directions, []);
  const held = inputs.map((x) => (x.store.kind === 'matrix' ? t.laidOut(x, 1) : x));
  return scan({
    count,
    initial,
    scans: graph.outputs.length - initial.length,
    doc: graph.doc,
    body: (turn, state) =>
      node.subgraph(graph, [
        ...state,
        ...held.map((x, i) => t.entry(x, backward[i] ? D.sub(count, D.add(turn, 1)) : turn)),
      ]),
  });
}

function scanInputCount(node: Call, available: number): number {
  const count = node.int('num_scan_inputs');
  if (count < 1 || count > available) throw new InputError(`num_scan_inputs must be from 1 to ${available}`);
  return count;
}

/** At opset 8 every input and output has a batch axis first, and each sample has a length of its own. */
function scanBatches(node: Call): Value[] {
  const all = node.inputs.slice(1).map((_, i) => node.data(i + 1));
  const kept = all.length - scanInputCount(node, all.length);
  if (all.some((x, i) => x.dims.length < (i < kept ? 1 : 2))) {
    throw new InputError('each input needs an axis for the batch, and one that is scanned another for the steps');
  }
  const lengths = node.optional(0, 1);
  const [batch, longest] = all[kept].dims;
  return scan({
    count: batch,
    initial: [],
    scans: node.attribute('body', 'graph').outputs.length,
    body: (sample) => {
      const own = all.map((x) => t.entry(x, sample));
      const count = lengths ? D.asSize(t.integer(t.entry(lengths, sample))) : longest;
      t.check(D.less(count, D.add(longest, 1)), 'a sequence is longer than the input');
      return scanSteps(node, own.slice(0, kept), own.slice(kept), count, 'directions').map((value, i) =>
        i < kept
          ? value
          : t.reshape(t.pad(asTensor(value), 0, 0, D.sub(longest, count)), asTensor(value).dims.with(0, longest)),
      );
    },
  });
}

function scanAxes(node: Call): Value[] {
  const all = node.each((input) => node.data(input));
  const kept = all.length - scanInputCount(node, all.length);
  const axisOf = (name: string, i: number, x: Tensor): number =>
    checkedAxis(node.ints(name, [])[i] ?? 0, x.dims.length);
  const inputs = all.slice(kept).map((x, i) => t.moveAxis(x, axisOf('scan_input_axes', i, x), 0));
  const count = inputs[0].dims[0];
  for (const x of inputs) t.check(D.equal(x.dims[0], count), 'the inputs to scan differ in length');
  return scanSteps(node, all.slice(0, kept), inputs, count, 'scan_input_directions').map((value, i) => {
    if (i < kept) return value;
    const y = asTensor(value);
    const ordered = node.ints('scan_output_directions', [])[i - kept] ? t.slice(y, 0, D.sub(count, 1), count, -1) : y;
    return t.moveAxis(ordered, 0, axisOf('scan_output_axes', i - kept, y));
  });
}

export const control: Family = {
  If: operator({ rows: R.mixes }, conditional),
  Loop: operator({ rows: R.mixes, inputs: Infinity, anyRank: true }, repeat),
  Scan: operator({ rows: R.mixes, inputs: Infinity }, (node) => (node.opset < 9 ? scanBatches(node) : scanAxes(node))),
};
