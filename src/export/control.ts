/** If and Loop, for control flow that depends on the inputs. */
import { ScriptError } from '../errors.ts';
import { Int } from '../runtime/values.ts';
import { Scope, type Graph, type Port, type Subgraph, type Wire } from './graph.ts';
import { measure, type Size } from './sizes.ts';
import {
  elementOf,
  isOpaque,
  isScalarType,
  portOf,
  REFUSED,
  scalarTerm,
  shapeOf,
  typeOf,
  wireOf,
  type Opaque,
  type Term,
  type Traced,
} from './terms.ts';

export type Variables = Map<string, Term>;

/** The script has reached a `stop`. */
export class Stopped extends ScriptError {
  readonly reason: string;

  constructor(message: string, reason: string) {
    super(message);
    this.reason = reason;
  }
}

/** What is known of a variable on every path. */
interface Form {
  readonly type: 'matrix' | 'double' | 'int' | 'boolean';
  readonly rows?: Size;
  readonly cols?: Size;
}

function formOf(term: Term | undefined): Form | undefined {
  if (term === undefined) return undefined;
  const [type, { rows, cols }] = [typeOf(term), shapeOf(term)];
  return type === 'matrix' || isScalarType(type) ? { type, rows, cols } : undefined;
}

function join(a: Form | undefined, b: Form | undefined): Form | undefined {
  if (!a || !b || (a.type === 'matrix') !== (b.type === 'matrix')) return undefined;
  const type = a.type === b.type ? a.type : 'double';
  return { type, rows: a.rows === b.rows ? a.rows : undefined, cols: a.cols === b.cols ? a.cols : undefined };
}

function termOf(g: Graph, { type, rows, cols }: Form, wire: Wire): Traced {
  const element = elementOf(type);
  return { kind: 'traced', type, wire, element, rows: rows ?? measure(g, wire, 0), cols: cols ?? measure(g, wire, 1) };
}

function wireIn(g: Graph, { type }: Form, term: Term): Wire {
  return wireOf(g, term, elementOf(type));
}

/** A subgraph must make its own outputs. */
function outputPort(g: Graph, form: Form, term: Term): Port {
  const wire = g.fresh('result');
  g.scope.nodes.push({ operator: 'Identity', inputs: [wireIn(g, form, term)], outputs: [wire], attributes: {} });
  return { wire, element: elementOf(form.type), dims: form.type === 'matrix' ? [undefined, undefined] : [] };
}

const INT: Form = { type: 'int', rows: 1, cols: 1 };
const BOOLEAN: Form = { type: 'boolean', rows: 1, cols: 1 };

function checksPort(g: Graph): Port {
  return outputPort(g, INT, scalarTerm('int', g.checksPassed()));
}

function lost(name: string, terms: readonly (Term | undefined)[], how: string): Opaque {
  if (terms.includes(REFUSED)) return REFUSED;
  const opaque = terms.filter((term) => term !== undefined).find(isOpaque);
  if (opaque) return opaque;
  const rule = terms.includes(undefined) ? 'must be set before it too' : 'must stay a number or stay a matrix';
  return { kind: 'opaque', reason: `"${name}" is set ${how} that depends on the inputs, so it ${rule}` };
}

function same(a: Term | undefined, b: Term | undefined): boolean {
  return Object.is(a, b) || (a instanceof Int && b instanceof Int && a.value === b.value);
}

function untilStopped<T>(g: Graph, scope: Scope, write: () => T): T | Stopped {
  try {
    return g.within(scope, write);
  } catch (error) {
    if (error instanceof Stopped) return error;
    throw error;
  }
}

/** A side that stops leaves no If, but a check before the other side. */
export function branch(g: Graph, test: Wire, variables: Variables, sides: readonly ((own: Variables) => void)[]): void {
  const { where } = g;
  const scopes = sides.map(() => new Scope());
  const ends = sides.map(() => new Map(variables));
  const stops = sides.map((run, i) => untilStopped(g, scopes[i], () => run(ends[i])));
  g.where = where;
  const stopped = stops.findIndex((stop) => stop instanceof Stopped);
  if (stops.every((stop) => stop instanceof Stopped)) throw stops[0];
  if (stopped >= 0) {
    g.failIf(stopped === 0 ? test : g.op('Not', [test]), (stops[stopped] as Stopped).reason);
    g.absorb(scopes[1 - stopped]);
    for (const [name, term] of ends[1 - stopped]) variables.set(name, term);
    return;
  }
  const merged = new Map<string, Form>();
  for (const name of new Set(ends.flatMap((end) => [...end.keys()]))) {
    const [a, b] = ends.map((end) => end.get(name));
    const form = join(formOf(a), formOf(b));
    if (same(a, b)) variables.set(name, a!);
    else if (form) merged.set(name, form);
    else variables.set(name, lost(name, [a, b], 'under a condition'));
  }
  const [then_branch, else_branch] = scopes.map((scope, i): Subgraph =>
    g.within(scope, () => {
      const outputs = [...merged].map(([name, form]) => outputPort(g, form, ends[i].get(name)!));
      return { nodes: scope.nodes, inputs: [], outputs: [...outputs, checksPort(g)] };
    }),
  );
  const outputs = [...merged.keys(), 'checks'].map((name) => g.fresh(name));
  g.scope.nodes.push({ operator: 'If', inputs: [test], outputs, attributes: { then_branch, else_branch } });
  [...merged].forEach(([name, form], i) => variables.set(name, termOf(g, form, outputs[i])));
  if (scopes.some(({ checks }) => checks.size > 0)) g.scope.checks.add(outputs.at(-1)!);
}

interface Loop {
  /** The most turns to take; '' for no limit. */
  readonly turns: Wire;
  readonly enters: Wire;
  readonly assigned: ReadonlySet<string>;
  /** Runs the body on the turn with this number, from 0, and says whether to go on. */
  readonly turn: (own: Variables, number: Traced) => boolean | Wire;
}

/** The body is traced again, with less assumed about the variables, until they end a turn as they began it. */
export function loop(g: Graph, variables: Variables, { turns, enters, assigned, turn }: Loop): void {
  const { where } = g;
  const carried = new Map<string, Form>();
  const dropped = new Map<string, Opaque>();
  for (const name of assigned) {
    const form = formOf(variables.get(name));
    if (form) carried.set(name, form);
    else dropped.set(name, lost(name, [variables.get(name)], 'in a loop'));
  }
  for (;;) {
    const scope = new Scope();
    const own = new Map([...variables, ...dropped]);
    const inputs = g.within(scope, () => {
      const forms = [INT, BOOLEAN, ...carried.values(), INT];
      return forms.map((form) => termOf(g, form, g.fresh('carried')));
    });
    [...carried.keys()].forEach((name, i) => own.set(name, inputs[i + 2]));
    const goesOn = untilStopped(g, scope, () => turn(own, inputs[0]));
    g.where = where;
    if (goesOn instanceof Stopped) return g.failIf(enters, goesOn.reason);
    if (widen(carried, dropped, own)) continue;
    const checked = scope.checks.size > 0;
    scope.checks.add(inputs.at(-1)!.wire);
    const results = g.within(scope, () => [
      outputPort(g, BOOLEAN, typeof goesOn === 'boolean' ? goesOn : scalarTerm('boolean', goesOn)),
      ...[...carried].map(([name, form]) => outputPort(g, form, own.get(name)!)),
      checksPort(g),
    ]);
    const initial = [...carried].map(([name, form]) => wireIn(g, form, variables.get(name)!));
    const outputs = [...carried.keys(), 'checks'].map((name) => g.fresh(name));
    const body = { nodes: scope.nodes, inputs: inputs.map((input) => portOf(g, input)), outputs: results };
    const operands = [turns, enters, ...initial, wireIn(g, INT, 0)];
    g.scope.nodes.push({ operator: 'Loop', inputs: operands, outputs, attributes: { body } });
    [...carried].forEach(([name, form], i) => variables.set(name, termOf(g, form, outputs[i])));
    for (const [name, opaque] of dropped) variables.set(name, opaque);
    if (checked) g.scope.checks.add(outputs.at(-1)!);
    return;
  }
}

/** Makes the forms cover what a turn has left in the variables, and says whether any had to change. */
function widen(carried: Map<string, Form>, dropped: Map<string, Opaque>, end: Variables): boolean {
  let changed = false;
  for (const [name, form] of carried) {
    const wider = join(form, formOf(end.get(name)));
    changed ||= wider?.type !== form.type || wider.rows !== form.rows || wider.cols !== form.cols;
    if (wider) carried.set(name, wider);
    else {
      carried.delete(name);
      dropped.set(name, lost(name, [end.get(name)], 'in a loop'));
    }
  }
  return changed;
}
