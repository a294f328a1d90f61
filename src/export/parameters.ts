/** What each parameter of the exported function becomes: a constant, its default, or an input of the model. */
import type { Shapes } from '../binding/script-files.ts';
import type { UserFunction } from '../dml/modules.ts';
import type { Parameter } from '../dml/syntax.ts';
import { InputError, ScriptError } from '../errors.ts';
import { BUILTINS } from '../runtime/builtins/registry.ts';
import { suggestion } from '../suggestion.ts';
import { folding } from './builtins.ts';
import type { Graph, Wire } from './graph.ts';
import { measure, type Size } from './sizes.ts';
import { elementOf, isScalarType, requireEqual, scalarTerm, type Term, type Traced } from './terms.ts';
import type { Tracer } from './tracer.ts';

export interface Settings {
  readonly shapes: Shapes;
  readonly bind: Readonly<Record<string, string>>;
}

/** Axes with one name are one size, which the model checks. */
function sizeOfAxis(g: Graph, input: Wire, axis: number, given: number | string): Size {
  if (typeof given === 'number') return given;
  const name = given || `${input}_${axis === 0 ? 'rows' : 'cols'}`;
  const wire = measure(g, input, axis);
  const [earlier] = [...g.dimensionNames].find(([, other]) => other === name) ?? [];
  if (earlier === undefined) g.dimensionNames.set(wire, name);
  else requireEqual(g, earlier, wire, `the axes named ${name} differ in size`);
  return earlier ?? wire;
}

function input(g: Graph, { name, type }: Parameter, shape?: Shapes[string]): Traced {
  if (isScalarType(type)) {
    if (shape?.length) throw new InputError(`"${name}" is a scalar; to make it an input, write --shape ${name}=`);
    return scalarTerm(type, name);
  }
  if (type !== 'matrix' && type !== 'frame') {
    const way = type === 'string' ? `--nvargs ${name}=text` : `--bind ${name}=file`;
    throw new InputError(`the parameter "${name}" is of type ${type}, which cannot be an input; fix it with ${way}`);
  }
  const dims = shape ?? ['', ''];
  if (dims.length !== 2 || !dims.every((dim) => typeof dim === 'string' || (Number.isSafeInteger(dim) && dim >= 0))) {
    throw new InputError(`the shape of "${name}" must be its rows and its columns, as in ${name}=N,4`);
  }
  const [rows, cols] = dims.map((dim, axis) => sizeOfAxis(g, name, axis, dim));
  return { kind: 'traced', type, wire: name, element: elementOf(type), rows, cols };
}

function bound(tracer: Tracer, { module }: UserFunction, { at, name, type }: Parameter, file: string): Term {
  const names = type === 'frame' ? [undefined, 'data_type'] : [undefined];
  const read = folding(tracer, { module, variables: new Map() }, BUILTINS.get('read')!, { at, name: 'read' }, names);
  try {
    return read(...[file, type].slice(0, names.length))[0];
  } catch (cause) {
    throw cause instanceof ScriptError ? new InputError(`cannot bind "${name}": ${cause.message}`, { cause }) : cause;
  }
}

/** In the order of the parameters, with a gap for each that takes its default. */
export function argumentsOf(tracer: Tracer, user: UserFunction, settings: Settings): (Term | undefined)[] {
  const { name: callee, parameters } = user.definition;
  const names = parameters.map(({ name }) => name);
  const [shapes, files] = [new Map(Object.entries(settings.shapes)), new Map(Object.entries(settings.bind))];
  for (const name of [...shapes.keys(), ...files.keys()]) {
    if (!names.includes(name)) throw new InputError(`${callee} has no parameter "${name}"${suggestion(name, names)}`);
  }
  return parameters.map((parameter) => {
    const { name, type, fallback } = parameter;
    const [file, shape] = [files.get(name), shapes.get(name)];
    const value = isScalarType(type) || type === 'string' ? tracer.context.scriptArguments.get(name) : undefined;
    if ([file, shape, value].filter((way) => way !== undefined).length > 1) {
      throw new InputError(`"${name}" is given by more than one of --shape, --bind and --nvargs; keep one`);
    }
    if (file !== undefined) return bound(tracer, user, parameter, file);
    return value ?? (fallback && !shape ? undefined : input(tracer.graph, parameter, shape));
  });
}
