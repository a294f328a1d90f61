// The start of a template for an operator that is not supported. A template can run JavaScript, so a model's text gets
// into one only as a plain word.
import type { Node } from '../onnx/graph.ts';
import { shownNumber } from './text.ts';

const WORD = /^[A-Za-z][A-Za-z\d_]{0,99}$/;
const DOMAIN = /^[A-Za-z][\w.-]{0,99}$/;
const MOST_LISTED = 20;

export function templatePath({ domain, opType }: Node): string {
  const folder = domain === '' ? '' : `${DOMAIN.test(domain) ? domain : 'DOMAIN'}/`;
  return `${folder}${WORD.test(opType) ? opType : 'OPERATOR'}.dml.njk`;
}

/** `typeOf` describes an input of the node. The `...` in it is an error until it is replaced. */
export function templateStart(node: Node, typeOf: (input: string) => string | undefined): string {
  const inputs = node.inputs.slice(0, MOST_LISTED).map((name, i) => {
    const type = name === '' ? 'left out' : (typeOf(name) ?? 'a tensor');
    return [`inputs[${i}]`, type.replace(/[^\w\s,*+/()[\]-]/g, '?')];
  });
  const attributes = [...node.attributes]
    .filter(([name]) => WORD.test(name))
    .slice(0, MOST_LISTED)
    .map(([name, { kind, value }]) => [
      `attributes.${name}`,
      kind === 'int' || kind === 'float' ? `${kind}, here ${shownNumber(value)}` : kind,
    ]);
  const names = [...inputs, ...attributes];
  const width = Math.max(0, ...names.map(([name]) => name.length));
  return [
    `{# Save this as operators/${templatePath(node)}, and pass --templates operators. #}`,
    '{# Write DML in place of each "...". It can use: #}',
    ...names.map(([name, about]) => `{#   ${name.padEnd(width)}  ${about} #}`),
    "{# The result has the first input's type and shape. For others, begin with a line like #}",
    '{#   {% header output_shapes=[[shapes[0][0], 1]], output_types=["int64"] %} #}',
    ...node.outputs.slice(0, MOST_LISTED).flatMap((name, i) => (name === '' ? [] : `{{ outputs[${i}] }} = ...`)),
  ].join('\n');
}
