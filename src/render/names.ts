// What values and nodes are called in a script. PyTorch only numbers many values, and those are named after their place.
import type { Node } from '../onnx/graph.ts';
import { cleanName } from './script/text.ts';

/** `val_92` or `onnx::MatMul_406`, perhaps with what a quantiser has added. */
const NUMBERED = /^(?:val|onnx::[A-Za-z]{1,40})_(\d+)(_[a-z_]+)?$/;

/** A node's name is repeated in each of its comments and messages. Exporters write paths, whose end says the most. */
const LONGEST_LABEL = 500;

export function firstOutput(node: Node): string {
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

export function nameOfOutput(node: Node, output: string): string {
  const operator = node.opType.toLowerCase();
  const number = NUMBERED.exec(output)?.[1];
  if (!node.module) return cleanName(number ?? output, operator);
  const call = output.replace(/_\d+$/, '');
  return cleanName(`${shortPath(node.module)}.${number || call === 'getitem' ? operator : call}`, operator);
}

/** `user` is the first node that takes the constant, and `roles` are those of its inputs from the second on. */
export function nameOfConstant(name: string, user?: Node, roles?: readonly string[]): string {
  const numbered = NUMBERED.exec(name);
  if (!numbered || !user) return cleanName(name, 'constant');
  const role = numbered[2] ?? roles?.[user.inputs.indexOf(name) - 1] ?? 'constant';
  // The older exporter names a node after its module, as in `/encoder/query/MatMul`.
  const place = user.module || /^(\/.+)\//.exec(user.name.slice(-LONGEST_LABEL))?.[1];
  return cleanName(`${place ? shortPath(place) : nameOfOutput(user, firstOutput(user))}.${role}`, 'constant');
}
