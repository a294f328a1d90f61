// The names inside a layer's function. The model's module names suggest them, and decide nothing else.
import type { Origin, Statement } from '../script/statement.ts';
import { cleanName, Names } from '../script/text.ts';
import type { Hole } from './holes.ts';

/** The steps of the path that all of a layer's nodes share, such as `layer0`. */
export function commonPlace(statements: readonly Statement[]): readonly string[] {
  const places = statements.flatMap(({ origin }) => (origin?.place.length ? [origin.place] : []));
  const length = places[0]?.findIndex((step, i) => places.some((place) => place[i] !== step)) ?? 0;
  return length < 0 ? places[0] : (places[0]?.slice(0, length) ?? []);
}

/** What an operator gives, where its own name is that of a function. */
const RESULTS = new Map(
  Object.entries({
    add: 'residual',
    attention: 'context',
    rotary: 'rotated',
    gelu: 'activated',
    swish: 'activated',
    dynamic_quantize_linear: 'levels',
  }),
);

/** A node with weights goes by as little of its path as sets it apart from the others, and any other by its operator. */
export function rolesOf(
  statements: readonly Statement[],
  weighted: ReadonlySet<Origin | undefined>,
): Map<Origin | undefined, string> {
  const skipped = commonPlace(statements).length;
  const paths = [...weighted].map((origin) => origin?.place.slice(skipped) ?? []);
  const shortenings = (path: readonly string[]): string[] =>
    [path.slice(-1), path.filter((_, i) => i === 0 || i === path.length - 1), path].map((steps) => steps.join('.'));
  const isTelling = (name: string, i: number): boolean =>
    /^\D/.test(name) && paths.filter((path) => shortenings(path)[i] === name).length === 1;
  const names = new Names();
  const roles = new Map<Origin | undefined, string>();
  for (const { origin } of statements) {
    if (roles.has(origin)) continue;
    const word = RESULTS.get(origin?.word ?? '') ?? origin?.word ?? 'value';
    const path = weighted.has(origin) ? (origin?.place.slice(skipped) ?? []) : [];
    roles.set(origin, names.unique(cleanName(shortenings(path).find(isTelling) ?? path.join('.'), word)));
  }
  return roles;
}

/** The operators whose constants are a weight and then a bias. */
const AFFINE = /^(?:(?:quantized_)?linear|gemm|mat_mul|conv|conv_transpose|layer_norm|rms_norm)$/;

/** The name of a node's constant number `index` in the list of weights. SystemDS cuts such a name at an underscore. */
export function itemName(role: string, origin: Origin | undefined, hint: string | undefined, index: number): string {
  const ending = /(?:zero_point|[a-z]{4,})(?=(?:_\d+)*$)/i.exec(hint ?? '')?.[0] ?? 'constant';
  const kind = (AFFINE.test(origin?.word ?? '') && ['weight', 'bias'][index]) || ending.toLowerCase();
  return `${role}_${kind}`.replace(/_+/g, '.');
}

const ENTRIES = new Map([
  ['input_shape', ['batch', 'channels', 'height', 'width']],
  ['filter_shape', ['filters', 'channels', 'kernel', 'kernel']],
]);

/** What the arguments that a parameter fills call it. */
export function labelOf(holes: readonly Hole[]): string | undefined {
  const labels = holes.flatMap(({ label, position }) =>
    label === undefined ? [] : [ENTRIES.get(label)?.[position] ?? label],
  );
  if (labels.includes('height') && labels.includes('width')) return 'size';
  return (
    labels.find((label) => !['rows', 'cols', 'X', 'shape', 'target'].includes(label)) ??
    labels.find((label) => label !== 'X')
  );
}

export function functionName(statements: readonly Statement[]): string {
  const calls = (name: string): boolean =>
    statements.some((each) => each.kind === 'assign' && each.libraryFunction === name);
  const has = (word: string): boolean => statements.some(({ origin }) => origin?.word === word);
  if (calls('cached_attention')) return 'decoder_layer';
  if (calls('attention') || (has('softmax') && has('mat_mul'))) return 'transformer_layer';
  if (has('conv')) return has('add') ? 'residual_block' : 'conv_block';
  if (has('quantized_linear')) return 'quantized_layer';
  const [{ origin }] = statements;
  return `${origin && !has('layer_norm') && !has('rms_norm') ? `${origin.word}_` : ''}layer`;
}
