// What values and nodes are called in a script. PyTorch only numbers many values, and those are named after their place.
import type { Node } from '../onnx/graph.ts';
import type { Origin } from './script/statement.ts';
import { cleanName } from './script/text.ts';

/** `val_92` or `onnx::MatMul_406`, perhaps with what a quantiser has added. */
const NUMBERED = /^(?:val|onnx::[A-Za-z]{1,40})_(\d+)(_[a-z_]+)?$/;

/** A node's name is repeated in each of its comments and messages. Exporters write paths, whose end says the most. */
const LONGEST_LABEL = 500;

function firstOutput(node: Node): string {
  return node.outputs.find((name) => name !== '') ?? '';
}

/** The node's name in quotes, and the module that it came from. */
export function labelOf(node: Node): string {
  const [name, module] = [node.name || firstOutput(node), node.module].map(
    (text) => text && JSON.stringify(text.slice(-LONGEST_LABEL)),
  );
  return `${name || '""'}${module ? ` in ${module}` : ''}`;
}

/** A module's path from its first numbered step, such as `layer0.query`. Without one, its last step. */
function shortPath(module: string): string {
  const steps = module
    .slice(-LONGEST_LABEL)
    .replace(/(?<=\D)\.(?=\d+(?:[./]|$))/g, '')
    .split(/[./]/);
  return steps.slice(steps.findIndex((step) => /\d$/.test(step))).join('.');
}

/** These mostly are a whole module, whose name then says enough. */
const MODULES = new Set(['Linear', 'QuantizedLinear', 'Gemm', 'Conv', 'LayerNormalization', 'RMSNormalization']);

/** src/lift makes a name new with this ending. */
const withoutEnding = (name: string): string => name.replace(/(?:'\d+)+$/, '');

/** The steps of the path of the node's module. The older exporter names a node after it, as in `/encoder/query/MatMul`. */
function placeOf(node: Pick<Node, 'name' | 'module'>): string[] {
  const path = node.module || (/^(.+)\//.exec(node.name.slice(-LONGEST_LABEL))?.[1] ?? '');
  // PyTorch names the first of `layer1` `layer1/layer1.0`.
  const steps = path === '' ? [] : shortPath(path.replace(/(?<=^|\/)([^/]+)\/\1\./g, '$1.')).split('.');
  return steps.filter(Boolean);
}

/** `layer_norm` for LayerNormalization. */
function wordOf(opType: string): string {
  return cleanName(
    opType.replace('Normalization', 'Norm').replace(/(?<=[a-z])(?=[A-Z])|(?<=RMS)/g, '_'),
    'node',
  ).toLowerCase();
}

/** The node that a fused operator is named after: the product of a layer, and else its last. */
function leadOf(node: Node): Node {
  const { op = '', nodes = [] } = node.provenance ?? {};
  return (MODULES.has(op) ? nodes.find(({ opType }) => /^(?:MatMul|Conv)/.test(opType)) : undefined) ?? node;
}

/** A graph is converted several times, and finding names takes a tenth of that. */
const origins = new WeakMap<Node, Origin>();

/** Each conversion of a node gets an object of its own, which is what sets its statements apart. */
export function originOf(node: Node): Origin {
  if (!origins.has(node)) origins.set(node, describe(node));
  return { ...origins.get(node)! };
}

function describe(node: Node): Origin {
  const { op = node.opType, nodes = [node] } = node.provenance ?? {};
  const lead = leadOf(node);
  const doc = [...new Set(nodes.map((each) => each.doc))].filter(Boolean).join('\n');
  const stem = nameOfOutput(node, firstOutput(node));
  // A name that an exporter made up is in the variable's already.
  const isPlain =
    doc === '' && (placeOf(lead).length > 0 || lead.name.toLowerCase().includes(lead.opType.toLowerCase()));
  return { title: `${op} ${labelOf(lead)}`, nodes, doc, stem, place: placeOf(lead), word: wordOf(op), isPlain };
}

export function nameOfOutput(node: Node, given: string): string {
  const output = withoutEnding(given);
  const operator = node.opType.toLowerCase();
  const op = node.provenance?.op ?? (MODULES.has(node.opType) ? node.opType : undefined);
  const place = op === undefined ? [] : placeOf(leadOf(node));
  // The last node of a fused operator says nothing of it, so a name that comes from that node gives way.
  if (place.length > 0 && (node.module || output.startsWith(node.name) || op === 'QuantizedLinear')) {
    const isModule = MODULES.has(op!) && (op !== 'LayerNormalization' || /norm|ln/i.test(place.at(-1)!));
    return cleanName([...place, ...(isModule ? [] : [wordOf(op!)])].join('.'), operator);
  }
  const number = NUMBERED.exec(output)?.[1];
  if (!node.module) return cleanName(number ?? output, operator);
  const call = output.replace(/_\d+$/, '');
  return cleanName(`${shortPath(node.module)}.${number || call === 'getitem' ? operator : call}`, operator);
}

/** `user` is the first node that takes the constant, and `roles` are those of its inputs from the second on. */
export function nameOfConstant(given: string, user?: Node, roles?: readonly string[]): string {
  const name = withoutEnding(given);
  const numbered = NUMBERED.exec(name);
  if (!numbered || !user) return cleanName(name, 'constant');
  const role = numbered[2] ?? roles?.[user.inputs.indexOf(given) - 1] ?? 'constant';
  const place = placeOf(user).join('.') || nameOfOutput(user, firstOutput(user));
  return cleanName(`${place}.${role}`, 'constant');
}
