import path from 'node:path';
import { describeNames } from '../binding/describe.ts';
import { InputError } from '../errors.ts';
import { readNpy } from '../formats/npy.ts';
import { readNpz } from '../formats/npz.ts';
import { openTable } from '../formats/tables/reader.ts';
import { isTableName } from '../formats/tables/sources.ts';
import { withoutDropped } from '../onnx/cut.ts';
import { elementTypes } from '../onnx/element-types.ts';
import type { Graph, TensorValue } from '../onnx/graph.ts';
import { tensorOf } from '../onnx/tensor-data.ts';
import type { Inference } from '../render/inferred.ts';
import type { Layout, Port } from '../render/signature.ts';
import { readWhole, type CellRules } from '../scoring/batches.ts';
import { matchTable } from '../scoring/columns.ts';
import { wordsOf } from '../scoring/words.ts';
import type { ModelFlags } from './options.ts';
import { printRemark } from './terminal.ts';

export function cellRulesOf({ decimal, columns }: ModelFlags, graph: Graph, inference: Inference): CellRules {
  return { decimal: decimal && (decimal === 'comma' ? ',' : '.'), columns, graph, inference, words: wordsOf(graph) };
}

/** Both a name and a path may hold "=", so the model's own names decide where the one ends. */
function namedPort<T extends Pick<Port, 'name'>>(operand: string, ports: readonly T[]): T | undefined {
  return ports.filter(({ name }) => operand.startsWith(`${name}=`)).sort((a, b) => b.name.length - a.name.length)[0];
}

/** Sets apart the files of the table that fills all the inputs that the other operands leave. Those for dropped inputs are left out. */
export function splitOperands(
  given: readonly string[],
  ports: readonly Port[],
  { droppedInputs = [] }: Graph,
): { table: string[] | undefined; others: string[] } {
  const named = [...ports, ...droppedInputs.map((name) => ({ name }))];
  const operands = given.filter((operand) => !droppedInputs.includes(namedPort(operand, named)?.name ?? ''));
  const table = operands.filter((operand) => !namedPort(operand, ports) && isTableName(operand));
  return {
    table: table.length > 0 ? table : undefined,
    others: operands.filter((operand) => !table.includes(operand)),
  };
}

/** Reads the operands of --input whole: `in.npz`, `rows.csv`, `name=file`, or for a model with one input `file.npy`. */
export function readInputs(
  operands: readonly string[],
  ports: readonly Port[],
  rules: CellRules,
): Map<string, TensorValue> {
  const inputs = new Map<string, TensorValue>();
  const { table, others } = splitOperands(operands, ports, rules.graph);
  if (rules.columns && table === undefined && others.filter((operand) => !/\.np[yz]$/i.test(operand)).length !== 1)
    throw new InputError('--columns names columns of one table; give --input rows.csv');
  const othersRules = table === undefined ? rules : { ...rules, columns: undefined };
  for (const operand of others) {
    for (const [name, tensor] of withoutDropped(readOperand(operand, ports, othersRules), rules.graph)) {
      if (inputs.has(name)) throw new InputError(`${operand}: input "${name}" is given twice; leave one out`);
      inputs.set(name, narrowed(tensor, ports.find((port) => port.name === name)?.layout));
    }
  }
  if (table === undefined) return inputs;
  return new Map([
    ...inputs,
    ...readTable(
      table,
      ports.filter(({ name }) => !inputs.has(name)),
      rules,
    ),
  ]);
}

function readTable(files: readonly string[], ports: readonly Port[], rules: CellRules): Map<string, TensorValue> {
  const matched = matchTable((expected) => openTable(files, expected), ports, rules, printRemark);
  return readWhole(matched, rules, printRemark);
}

function readOperand(
  operand: string,
  ports: readonly Port[],
  rules: CellRules,
): Iterable<readonly [string, TensorValue]> {
  const extension = path.extname(operand).toLowerCase();
  if (extension === '.npz') return readNpz(operand);
  const port = namedPort(operand, ports);
  const file = port ? operand.slice(port.name.length + 1) : operand;
  if (port && isTableName(file)) return readTable([file], [port], rules);
  if (extension !== '.npy')
    throw new InputError(
      `${operand}: give inputs as rows.csv, rows.parquet, a folder of parts, in.npz or name=file.npy`,
    );
  if (port || (ports.length === 1 && !/^[^/\\]*=/.test(operand))) return [[(port ?? ports[0]).name, readNpy(file)]];
  const names = describeNames(ports.map(({ name }) => name));
  throw new InputError(`${operand}: write name=file.npy with one of the model's inputs, which are ${names}`);
}

/** NumPy lacks bfloat16 and the types of under 16 bits but for bytes, so files hold them in a wider type. */
function narrowed(tensor: TensorValue, layout: Layout | undefined): TensorValue {
  if (layout?.kind === 'optional') return narrowed(tensor, layout.element);
  if (layout?.kind !== 'tensor') return tensor;
  const { kind, bits } = elementTypes[layout.type];
  const inNumpy = kind === 'float' ? bits >= 32 || layout.type === 'float16' : kind !== 'int' || bits >= 8;
  if (inNumpy || elementTypes[tensor.type].kind !== kind) return tensor;
  const result = tensorOf(layout.type, tensor.dims, tensor.data);
  const wrapped = kind === 'int' && (result.data as Int8Array).some((cell, i) => cell !== Number(tensor.data[i]));
  return wrapped ? tensor : result;
}
