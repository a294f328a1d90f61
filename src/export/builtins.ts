/** Calls of built-ins and operators: computed by the runtime where the arguments are known, else written as nodes. */
import { bindArguments } from '../dml/signature.ts';
import type { Call } from '../dml/syntax.ts';
import type { Builtin, Site } from '../runtime/builtins/define.ts';
import { BUILTINS } from '../runtime/builtins/registry.ts';
import { asNumber } from '../runtime/scalars.ts';
import { retain, type Value } from '../runtime/values.ts';
import { RULES } from './rules/registry.ts';
import { isKnown, isOpaque, Refusal, REFUSED, type Term } from './terms.ts';
import type { Frame, Tracer } from './tracer.ts';

export interface Argument {
  readonly name?: string;
  readonly value: Term;
}

type Operands = readonly (Term | undefined)[];

/** Folds or writes one operation. `write` is absent where ONNX has nothing for it. */
export function operate(
  label: string,
  operands: Operands,
  fold: (...values: Value[]) => Term | Term[],
  write?: (...terms: Term[]) => Term,
): Term | Term[] {
  const given = operands.filter((operand) => operand !== undefined);
  if (given.every(isKnown)) return fold(...(operands as Value[]));
  if (!write) throw new Refusal(`${label} cannot be exported where it depends on the inputs`);
  if (given.includes(REFUSED)) return REFUSED;
  const opaque = given.find(isOpaque);
  if (opaque) throw new Refusal(opaque.reason);
  return write(...(operands as Term[]));
}

/** The runtime's own version of a built-in. Terms are never released, so nothing is changed in place. */
export function folding(
  { context }: Tracer,
  { module }: Frame,
  callee: Builtin,
  { at, name }: Pick<Call, 'at' | 'name'>,
  names: Site['names'] = [],
): (...values: Value[]) => Term[] {
  const call = (): never => {
    throw new Refusal(`${name} calls a function by its name, and cannot be exported`);
  };
  return (...values) => {
    const operation = callee.link({ context, label: name, names, source: module.script.source, at, call });
    const outcome = operation(
      ...values.map((value, i) => (value && i < (callee.consumes ?? 0) ? retain(value) : value)),
    );
    return [outcome ?? []].flat() as Value[];
  };
}

/** Whether each run of a call may give something else, which a constant would freeze. */
function varies(name: string, callee: Builtin, bound: Operands): boolean {
  const argument = (parameter: string): Term | undefined =>
    bound[callee.parameters?.findIndex((each) => each.name === parameter) ?? -1];
  if (name === 'time') return true;
  if (callee !== BUILTINS.get('rand') && callee !== BUILTINS.get('sample')) return false;
  // The third argument of sample is its seed if it is a number.
  const third = argument('replace');
  const seed = argument('seed') ?? (typeof third === 'boolean' ? undefined : third) ?? -1;
  return isKnown(seed) && asNumber(seed, 'the seed') === -1;
}

export function callBuiltin(
  tracer: Tracer,
  frame: Frame,
  call: Call,
  callee: Builtin,
  args: readonly Argument[],
): Term | Term[] {
  const { name } = call;
  const names = args.map((argument) => argument.name);
  const bound = bindArguments(name, callee, args);
  if (name === 'write') throw new Refusal('a model cannot write files; return the value instead');
  if (varies(name, callee, bound))
    throw new Refusal(`${name} gives something else on each run, and cannot be exported`);
  const items = args.map((argument) => argument.value);
  if (name === 'list' && !items.every(isKnown)) return { kind: 'items', items, names };
  const rule = RULES.get(callee);
  const fold = folding(tracer, frame, callee, call, names);
  return operate(name, bound, fold, rule && ((...terms) => rule(tracer.graph, ...terms)));
}
