import { findFunction, functionNames, type Module, type UserFunction } from '../dml/modules.ts';
import type { Parameter } from '../dml/syntax.ts';
import { InputError } from '../errors.ts';
import type { Context } from '../runtime/context.ts';
import { suggestion } from '../suggestion.ts';
import { encodeModel } from './encode.ts';
import { invoke } from './evaluate.ts';
import { Graph, type Port, type Precision } from './graph.ts';
import { argumentsOf, type Settings } from './parameters.ts';
import {
  elementOf,
  isScalarType,
  isTraced,
  matrixOf,
  portOf,
  REFUSED,
  scalarOf,
  typeOf,
  wireOf,
  type Term,
  type Traced,
} from './terms.ts';
import { Tracer } from './tracer.ts';

function functionNamed(module: Module, { library }: Context, name: string): UserFunction {
  const user = findFunction(module, name) ?? library.find(name)?.main;
  const { path } = module.script.source;
  if (!user) throw new InputError(`${path} has no function "${name}"${suggestion(name, functionNames(module))}`);
  if (user.definition.results.length === 0)
    throw new InputError(`${name} returns nothing, and a model needs an output`);
  return user;
}

function resultOf(g: Graph, { type }: Parameter, term: Term): Traced {
  if (isTraced(term) && term.type === 'frame') return term;
  const given = typeOf(term);
  if (!isScalarType(given))
    return matrixOf(g, given === 'string' ? { kind: 'opaque', reason: 'a string cannot be an output' } : term);
  const scalar = scalarOf(g, term, isScalarType(type) ? type : given);
  return scalar.type === 'double' ? { ...scalar, wire: wireOf(g, scalar), element: elementOf('double') } : scalar;
}

/** Each output is reshaped to its own shape plus the checks' 0, so that none is computed without them. */
function outputPort(g: Graph, name: string, result: Traced): Port {
  const { wire } = result;
  const checked = g.scope.checks.size > 0;
  const inputs = checked ? [wire, g.op('Add', [g.op('Shape', [wire]), g.checksPassed()])] : [wire];
  const operator = checked ? 'Reshape' : 'Identity';
  g.scope.nodes.push({ operator, inputs, outputs: [name], attributes: checked ? { allowzero: 1 } : {} });
  return { ...portOf(g, result), wire: name };
}

/** The ONNX model that computes a function of a validated script, or an algorithm of the library. */
export function exportFunction(
  module: Module,
  context: Context,
  name: string,
  settings: Settings & { readonly precision: Precision },
): Uint8Array {
  const user = functionNamed(module, context, name);
  const graph = new Graph(settings.precision);
  const tracer = new Tracer(graph, context);
  const args = argumentsOf(tracer, user, settings);
  const inputs = args.flatMap((term) => (term !== undefined && isTraced(term) ? [portOf(graph, term)] : []));
  const terms = invoke(tracer, user, args);
  const taken = new Set(inputs.map(({ wire }) => wire));
  const frame = { module: user.module, variables: new Map() };
  const outputs = user.definition.results.flatMap((declared, i) => {
    const result =
      terms[i] === REFUSED ? REFUSED : tracer.at(frame, declared.at, () => resultOf(graph, declared, terms[i]));
    let output = declared.name;
    while (taken.has(output)) output += '_out';
    taken.add(output);
    return isTraced(result) ? [outputPort(graph, output, result)] : [];
  });
  if (tracer.refusals.size > 0) {
    throw new InputError([`${name} cannot be exported to ONNX:`, ...tracer.refusals].join('\n  '));
  }
  return encodeModel(graph, user.definition.name, { nodes: graph.scope.nodes, inputs, outputs });
}
