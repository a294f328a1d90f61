/** Runs a function as far as it can be run without its inputs, and writes the rest as nodes. Calls are inlined. */
import { describeFault } from '../dml/diagnostics.ts';
import { findFunction, type UserFunction } from '../dml/modules.ts';
import { bindArguments, signatureOf } from '../dml/signature.ts';
import type {
  Assignment,
  BinaryOperator,
  Call,
  Expression,
  ForLoop,
  Index,
  Parameter,
  Statement,
} from '../dml/syntax.ts';
import { CONSTANTS } from '../dml/validate.ts';
import { assignedBy, walkStatements } from '../dml/walk.ts';
import { ScriptError } from '../errors.ts';
import { matrix } from '../runtime/builtins/define.ts';
import { INDEX, LEFT_INDEX } from '../runtime/builtins/indexing.ts';
import { BUILTINS } from '../runtime/builtins/registry.ts';
import { applyCellwise } from '../runtime/cellwise/chain.ts';
import { BINARY_OPERATORS, UNARY_OPERATORS } from '../runtime/cellwise/operations.ts';
import { loopRange } from '../runtime/compiler/loop-range.ts';
import { existsSubject } from '../runtime/compiler/regions.ts';
import { throughCall } from '../runtime/failure.ts';
import { multiply as multiplyKnown } from '../runtime/matrix/multiply.ts';
import { asBoolean, asInteger, asNumber, asString } from '../runtime/scalars.ts';
import { Int, type Value } from '../runtime/values.ts';
import { callBuiltin, folding, operate } from './builtins.ts';
import { branch, loop, Stopped, type Variables } from './control.ts';
import type { Wire } from './graph.ts';
import { multiply } from './rules/aggregates.ts';
import { binaryOperators, unaryOperators } from './rules/cellwise.ts';
import { index, leftIndex } from './rules/indexing.ts';
import { libraryRule } from './rules/library.ts';
import { tracedRange } from './rules/ranges.ts';
import { sizeWire } from './sizes.ts';
import {
  isKnown,
  isOpaque,
  isScalarType,
  Refusal,
  REFUSED,
  scalarOf,
  TEXT,
  typeOf,
  type Term,
  type Traced,
} from './terms.ts';
import type { Frame, Tracer } from './tracer.ts';

/** A `for` with more turns than this becomes a Loop if its body writes nodes. */
const MOST_UNROLLED_TURNS = 2048;

function first(outcome: Term | Term[]): Term {
  return Array.isArray(outcome) ? (outcome[0] ?? REFUSED) : outcome;
}

function binary({ graph }: Tracer, operator: BinaryOperator, a: Term, b: Term): Term {
  const joinsText = operator === '+' && [a, b].some((term) => term === TEXT || typeof term === 'string');
  if (joinsText && !(isKnown(a) && isKnown(b))) return TEXT;
  const fold = (x: Value, y: Value): Term =>
    operator === '%*%'
      ? multiplyKnown(matrix(x, 'each factor'), matrix(y, 'each factor'))
      : applyCellwise(BINARY_OPERATORS[operator], x, y);
  const rule = operator === '%*%' ? multiply : binaryOperators[operator];
  return first(operate(operator, [a, b], fold, (x, y) => rule(graph, x, y)));
}

function variable({ variables }: Frame, name: string): Term {
  const term = variables.get(name) ?? CONSTANTS.get(name);
  if (term === undefined) throw new ScriptError(`"${name}" has no value here`);
  return term;
}

/** `X[...]`, or with a `source`, X once that is assigned there. */
function indexed(tracer: Tracer, frame: Frame, { at, name, rows, cols }: Index, source?: Term): Term {
  const bounds = [rows, cols].flatMap(({ lower, upper }) => {
    const start = lower && evaluate(tracer, frame, lower);
    return [start, upper ? evaluate(tracer, frame, upper) : start];
  });
  const [callee, rule, sources] = source === undefined ? [INDEX, index, []] : [LEFT_INDEX, leftIndex, [source]];
  const fold = folding(tracer, frame, callee, { at, name });
  const write = (target: Term, next: Term, ...rest: Term[]): Term => rule(tracer.graph, target, next, ...rest);
  return tracer.at(frame, at, () =>
    first(operate('indexing', [variable(frame, name), ...sources, ...bounds], fold, write)),
  );
}

function evaluate(tracer: Tracer, frame: Frame, expression: Expression): Term {
  const { at } = expression;
  switch (expression.kind) {
    case 'int':
      return new Int(expression.value);
    case 'double':
    case 'boolean':
    case 'string':
      return expression.value;
    case 'variable':
      return tracer.at(frame, at, () => variable(frame, expression.name));
    case 'scriptArgument':
      return tracer.context.scriptArguments.get(expression.name) ?? evaluate(tracer, frame, expression.fallback!);
    case 'index':
      return indexed(tracer, frame, expression);
    case 'vector':
      return first(
        call(tracer, frame, { kind: 'call', at, name: 'list', args: expression.items.map((value) => ({ value })) }),
      );
    case 'unary': {
      const { operator } = expression;
      const operand = evaluate(tracer, frame, expression.operand);
      const fold = (value: Value): Term => applyCellwise(UNARY_OPERATORS[operator], value);
      const write = (term: Term): Term => unaryOperators[operator](tracer.graph, term);
      return tracer.at(frame, at, () => first(operate(operator, [operand], fold, write)));
    }
    case 'binary': {
      const [a, b] = [expression.left, expression.right].map((operand) => evaluate(tracer, frame, operand));
      return tracer.at(frame, at, () => binary(tracer, expression.operator, a, b));
    }
    case 'call':
      return first(call(tracer, frame, expression));
  }
}

function stop(frame: Frame, at: number, message: Term): never {
  const reason = typeof message === 'string' ? message : 'the script stops here';
  throw new Stopped(describeFault(frame.module.script.source, at, reason), reason);
}

function call(tracer: Tracer, frame: Frame, expression: Call): Term | Term[] {
  const { name, at } = expression;
  const own = findFunction(frame.module, name);
  const builtin = own ? undefined : (BUILTINS.get(name)?.overloads?.get(expression.args.length) ?? BUILTINS.get(name));
  if (builtin && name === 'print') return [];
  const subject = builtin && existsSubject(expression);
  if (subject !== undefined) {
    const term = frame.variables.get(subject);
    return term !== undefined && (isOpaque(term) ? term : true);
  }
  const args = expression.args.map((each) => ({ name: each.name, value: evaluate(tracer, frame, each.value) }));
  if (builtin && name === 'stop') stop(frame, at, args[0].value);
  if (builtin && name === 'assert') {
    choose(tracer, frame, at, args[0].value, [() => {}, () => stop(frame, at, 'assertion failed')]);
    return [];
  }
  if (builtin) return tracer.at(frame, at, () => callBuiltin(tracer, frame, expression, builtin, args));
  const algorithm = own ? undefined : tracer.context.library.find(name);
  const onScalar = args.length > 0 && isScalarType(typeOf(args[0].value));
  const user = own ?? (onScalar ? algorithm?.ofScalar : undefined) ?? algorithm?.main;
  const { graph, calls } = tracer;
  const { source } = frame.module.script;
  return tracer.at(frame, at, () => {
    if (!user) throw new ScriptError(`there is no function "${name}"`);
    if (calls.some((active) => active.user === user && active.depth < graph.depth)) {
      throw new Refusal(`${name} calls itself under a condition that depends on the inputs; write a loop instead`);
    }
    const bound = bindArguments(name, signatureOf(user.definition), args);
    const rule = args.every(({ value }) => isKnown(value)) ? undefined : libraryRule(graph, user);
    if (rule)
      return operate(
        name,
        bound,
        () => [],
        (...terms) => rule(graph, ...terms),
      );
    calls.push({ user, depth: graph.depth, source, at });
    try {
      return invoke(tracer, user, bound);
    } catch (error) {
      throw throughCall(error, name, source, at);
    } finally {
      calls.pop();
    }
  });
}

/** An argument as its parameter holds it. Scalars convert, as in SystemDS. */
function converted({ graph }: Tracer, { name, type }: Parameter, term: Term): Term {
  const [given, role] = [typeOf(term), `the argument "${name}"`];
  if (given === type || given === 'unknown' || type === 'unknown') return term;
  if (![given, type].every((each) => each === 'string' || isScalarType(each))) {
    throw new ScriptError(`${role} must be of type ${type}, but is of type ${given}`);
  }
  if (!isKnown(term)) return isScalarType(type) ? scalarOf(graph, term, type) : TEXT;
  if (type === 'int') return new Int(asInteger(term, role));
  return (type === 'double' ? asNumber : type === 'boolean' ? asBoolean : asString)(term, role);
}

/** The arguments are in the order of the parameters, with gaps for defaults. */
export function invoke(
  tracer: Tracer,
  { module, definition }: UserFunction,
  args: readonly (Term | undefined)[],
): Term[] {
  const frame: Frame = { module, variables: new Map() };
  definition.parameters.forEach((parameter, i) => {
    if (args[i] !== undefined) frame.variables.set(parameter.name, converted(tracer, parameter, args[i]));
  });
  for (const { name, fallback } of definition.parameters) {
    if (fallback && !frame.variables.has(name)) frame.variables.set(name, evaluate(tracer, frame, fallback));
  }
  execute(tracer, frame, definition.body);
  return definition.results.map(({ name, at }) => tracer.at(frame, at, () => variable(frame, name)));
}

function execute(tracer: Tracer, frame: Frame, statements: readonly Statement[]): void {
  for (const statement of statements) {
    if (statement.kind === 'assign') assign(tracer, frame, statement);
    else if (statement.kind === 'while') whileLoop(tracer, frame, statement);
    else if (statement.kind === 'if') {
      const sides = [statement.body, statement.otherwise].map(
        (body) => (variables: Variables) => execute(tracer, { ...frame, variables }, body),
      );
      choose(tracer, frame, statement.at, evaluate(tracer, frame, statement.condition), sides);
    } else forLoop(tracer, frame, statement);
  }
}

function assign(tracer: Tracer, frame: Frame, { targets, value }: Assignment): void {
  const outcome = value.kind === 'call' ? call(tracer, frame, value) : evaluate(tracer, frame, value);
  targets.forEach((target, i) => {
    const term = Array.isArray(outcome) ? outcome[i] : outcome;
    if (term === undefined) frame.variables.delete(target.name);
    else frame.variables.set(target.name, target.kind === 'index' ? indexed(tracer, frame, target, term) : term);
  });
}

/** A condition's truth, or its wire. One that is refused gets a wire too, so that the code under it is looked at. */
function truthOf(tracer: Tracer, frame: Frame, at: number, condition: Term): boolean | Wire {
  const { graph } = tracer;
  const truth = tracer.at(frame, at, () => {
    if (isKnown(condition)) return asBoolean(condition, 'a condition');
    return condition === REFUSED ? REFUSED : scalarOf(graph, condition, 'boolean').wire;
  });
  return typeof truth === 'object' ? graph.fresh('refused') : truth;
}

function choose(
  tracer: Tracer,
  frame: Frame,
  at: number,
  condition: Term,
  sides: readonly ((own: Variables) => void)[],
): void {
  const truth = truthOf(tracer, frame, at, condition);
  if (typeof truth === 'boolean') sides[truth ? 0 : 1](frame.variables);
  else branch(tracer.graph, truth, frame.variables, sides);
}

function assignedIn(body: readonly Statement[]): Set<string> {
  const names = new Set<string>();
  walkStatements(body, (statement) => assignedBy(statement).forEach((name) => names.add(name)));
  return names;
}

/** Turns are unrolled for as long as the condition is known. */
function whileLoop(tracer: Tracer, frame: Frame, { at, condition, body }: Statement & { kind: 'while' }): void {
  const test = (where: Frame): boolean | Wire => truthOf(tracer, where, at, evaluate(tracer, where, condition));
  let enters = test(frame);
  for (; enters === true; enters = test(frame)) execute(tracer, frame, body);
  if (enters === false) return;
  const turn = (variables: Variables): boolean | Wire => {
    execute(tracer, { ...frame, variables }, body);
    return test({ ...frame, variables });
  };
  loop(tracer.graph, frame.variables, { turns: '', enters, assigned: assignedIn(body), turn });
}

function forLoop(tracer: Tracer, frame: Frame, statement: ForLoop): void {
  const { graph } = tracer;
  const { at, variable: counter, body } = statement;
  const bounds = [statement.from, statement.to, statement.step].flatMap((bound) =>
    bound ? [evaluate(tracer, frame, bound)] : [],
  );
  if (bounds.every(isKnown)) {
    const range = tracer.at(frame, at, () => loopRange(bounds[0], bounds[1], bounds[2]));
    if ('kind' in range) return;
    const { from, step, count, whole } = range;
    const start = graph.scope.nodes.length;
    let i = 0;
    for (; i < count && (count <= MOST_UNROLLED_TURNS || graph.scope.nodes.length === start); i++) {
      frame.variables.set(counter, whole ? new Int(from + i * step) : from + i * step);
      execute(tracer, frame, body);
    }
    if (i === count) return;
    bounds.splice(0, 3, from + i * step, from + (count - 0.5) * step - (whole ? step / 2 : 0), step);
  }
  const range = bounds.includes(REFUSED)
    ? REFUSED
    : tracer.at(frame, at, () => tracedRange(graph, bounds[0], bounds[1], bounds[2]));
  const turns = 'kind' in range ? graph.fresh('refused') : range.count;
  const turn = (variables: Variables, number: Traced): boolean => {
    variables.set(counter, 'kind' in range ? REFUSED : range.valueAt(number.wire));
    execute(tracer, { ...frame, variables }, body);
    return true;
  };
  const enters = graph.op('Greater', [turns, sizeWire(graph, 0)]);
  loop(graph, frame.variables, { turns, enters, assigned: assignedIn([statement]), turn });
}
