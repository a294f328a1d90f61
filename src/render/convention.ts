// The rules of the calling convention that inputs and outputs share.
import type { ElementType } from '../onnx/element-types.ts';
import type { DeclaredDim } from '../onnx/graph.ts';
import type { Variable, VariableType } from './script/code.ts';
import type { Layout, TensorLayout } from './signature.ts';
import { isFloat } from './tensor/tensor.ts';

/** An input or an output, before its variables have their names. */
export interface Slot {
  readonly name: string;
  readonly layout: Layout;
  readonly cells: Variable;
  readonly shape: Variable | undefined;
}

/** `nested` is for the items of sequences and optionals, which are never scalars. */
export function tensorLayout(
  type: ElementType,
  dims: readonly DeclaredDim[] | undefined,
  nested: boolean,
): TensorLayout {
  const isScalar = !nested && dims !== undefined && dims.length <= 1 && dims.every((dim) => dim === 1);
  return { kind: 'tensor', type, dims, form: isScalar ? 'scalar' : type === 'string' ? 'frame' : 'matrix' };
}

export function holderType(layout: Layout): VariableType {
  if (layout.kind === 'records') return 'matrix';
  if (layout.kind !== 'tensor') return 'list';
  if (layout.form !== 'scalar') return layout.form;
  if (layout.type === 'string') return 'string';
  return layout.type === 'bool' ? 'boolean' : isFloat(layout.type) ? 'double' : 'int';
}

/** Whether `nrow` and `ncol` cannot give back the dimensions. */
export function needsShape(layout: Layout): boolean {
  if (layout.kind === 'sequence' || layout.kind === 'optional') return needsShape(layout.element);
  if (layout.kind !== 'tensor') return false;
  if (layout.dims === undefined) return true;
  const rest = layout.dims.slice(1);
  const free = rest.filter((dim) => typeof dim !== 'number').length;
  return free > 1 || (free === 1 && rest.includes(0));
}

function describeLayout(layout: Layout): string {
  switch (layout.kind) {
    case 'tensor': {
      const type = layout.type === 'float32' ? 'float' : layout.type === 'float64' ? 'double' : layout.type;
      const dims = layout.dims?.map((dim) => (dim === '' ? '?' : dim));
      if (dims === undefined) return `${type} of any rank`;
      const rest = dims.slice(1);
      const fixed = rest.reduce<number>((total, dim) => (typeof dim === 'number' ? total * dim : total), 1);
      const factors = [...(fixed === 1 ? [] : [fixed]), ...rest.filter((dim) => typeof dim !== 'number')];
      const cols = factors.length > 1 ? `(${factors.join(' * ')})` : (factors[0] ?? 1);
      return `${type}[${dims.join(', ')}]${layout.form === 'scalar' || dims.length === 2 ? '' : `, as ${dims[0] ?? 1} x ${cols}`}`;
    }
    case 'sequence':
      return `a list of ${describeLayout(layout.element)}`;
    case 'optional':
      return `a list of no or one ${describeLayout(layout.element)}`;
    case 'map':
      return `a map, as a list of a column of ${layout.key} keys and one of ${layout.value} values`;
    case 'records':
      return `a row a map, with a column for each of the keys ${Array.from<unknown>(layout.keys.data).join(', ')}`;
  }
}

/** More ports that differ only in a number of their names share a line. */
const MOST_DESCRIBED_APART = 3;

/** The lines of the main function's comment that describe its parameters and results. */
export function describePorts(
  ports: readonly { variable: string; shapeVariable?: string; layout: Layout; doc: string }[],
): string {
  const described = ports.map((port) => ({ ...port, text: describeLayout(port.layout) }));
  const familyOf = ({ variable, shapeVariable, text, doc }: (typeof described)[number]): string =>
    JSON.stringify([variable.replace(/\d+/g, '*'), shapeVariable !== undefined, text, doc]);
  const counts = new Map<string, number>();
  for (const port of described) counts.set(familyOf(port), (counts.get(familyOf(port)) ?? 0) + 1);
  const seen = new Set<string>();
  const rows = described.flatMap((port) => {
    const { shapeVariable, text, doc } = port;
    const count = counts.get(familyOf(port))!;
    const isShared = count > MOST_DESCRIBED_APART;
    if (isShared && seen.size === seen.add(familyOf(port)).size) return [];
    const spelled = (name: string): string => (isShared ? name.replace(/\d+/g, '*') : name);
    return [
      [spelled(port.variable), isShared ? `${count} of ${text}` : text],
      ...doc.split(/\r?\n/).flatMap((line) => (line.trim() === '' ? [] : [['', line]])),
      ...(shapeVariable === undefined
        ? []
        : [[spelled(shapeVariable), `the dimensions of ${spelled(port.variable)}, as a row`]]),
    ];
  });
  const width = rows.reduce((widest, [name]) => Math.max(widest, name.length), 0);
  return rows.map(([name, text]) => `  ${name.padEnd(width)}  ${text}`).join('\n');
}
