/** Rewrites the body of a `parfor` so that it changes nothing outside itself, and notes in a journal what it would have. */
import { addendOf } from '../../dml/dependencies.ts';
import type { Module } from '../../dml/modules.ts';
import type { Argument, Assignment, Expression, ForLoop, Index, Statement } from '../../dml/syntax.ts';
import { mapExpression } from '../../dml/walk.ts';
import type { Builtin, Operation } from '../builtins/define.ts';
import { INDEX, LEFT_INDEX } from '../builtins/indexing.ts';
import type { Fragment, Program } from '../compiler/program.ts';
import { assignment } from '../compiler/regions.ts';
import type { LoopRange } from '../compiler/loop-range.ts';
import type { Context } from '../context.ts';
import { asInteger } from '../scalars.ts';
import { Int, release, type Held, type Value } from '../values.ts';
import { Journal, releaseEntries, type Bounds } from './journal.ts';

/** A loop with the role of each variable. It is plain data, and goes to the workers. */
export interface Isolation {
  readonly module: Module;
  readonly loop: ForLoop;
  /** What an iteration needs from before the loop. */
  readonly inputs: readonly string[];
  /** Variables from before the loop that it assigns to parts of, and those among them that it also reads parts of. */
  readonly filled: readonly string[];
  readonly reread: readonly string[];
  /** Those that it only adds to. */
  readonly accumulated: readonly string[];
  /** Its own variables that may be read after the round that sets them. */
  readonly lasting: readonly string[];
}

const BOUND_NAMES = ['top', 'bottom', 'left', 'right'];

function boundArguments({ rows, cols }: Index): Argument[] {
  return [rows.lower, rows.upper, cols.lower, cols.upper].flatMap((value, i) =>
    value ? [{ name: BOUND_NAMES[i], value }] : [],
  );
}

function plainBounds(bounds: readonly (Value | undefined)[]): Bounds {
  return bounds.map((bound) =>
    bound === undefined || typeof bound === 'string' ? bound : asInteger(bound, 'an index'),
  );
}

class Rewriter {
  /** What the rewritten body calls, under names that no script can spell. */
  readonly callees = new Map<string, Builtin>();
  private readonly isolation: Isolation;
  private readonly context: Context;

  constructor(isolation: Isolation, context: Context) {
    this.isolation = isolation;
    this.context = context;
  }

  statements(statements: readonly Statement[]): Statement[] {
    return statements.flatMap((statement): Statement[] => {
      if (statement.kind === 'assign') return this.assignment(statement);
      const body = this.statements(statement.body);
      if (statement.kind === 'while') return [{ ...statement, condition: this.expression(statement.condition), body }];
      if (statement.kind === 'if') {
        const otherwise = this.statements(statement.otherwise);
        return [{ ...statement, condition: this.expression(statement.condition), body, otherwise }];
      }
      const [from, to, step] = [statement.from, statement.to, statement.step].map(
        (each) => each && this.expression(each),
      );
      return [{ ...statement, kind: 'for', from: from!, to: to!, step, body }];
    });
  }

  private expression(root: Expression): Expression {
    return mapExpression(root, (part) => (part.kind === 'index' ? this.read(part) : part));
  }

  private assignment(statement: Assignment): Statement[] {
    const { at, targets } = statement;
    const addend = addendOf(statement);
    if (addend && this.isolation.accumulated.includes(targets[0].name)) {
      const add: Operation = (value) => this.journal.add({ kind: 'add', name: targets[0].name, at, value: value! });
      return [
        { kind: 'assign', at, targets: [], value: this.call(at, [this.expression(addend)], [], add, { results: 0 }) },
      ];
    }
    const stores: Statement[] = [];
    const rewritten = targets.map((target, i): Assignment['targets'][number] => {
      if (target.kind === 'variable') return target;
      const [rows, cols] = [target.rows, target.cols].map(({ lower, upper }) => ({
        lower: lower && this.expression(lower),
        upper: upper && this.expression(upper),
      }));
      if (!this.isolation.filled.includes(target.name)) return { ...target, rows, cols };
      const source = { kind: 'variable', at, name: `%assigned${i}` } as const;
      stores.push(this.store({ ...target, rows, cols }, source));
      return source;
    });
    return [{ ...statement, targets: rewritten, value: this.expression(statement.value) }, ...stores];
  }

  private read(index: Index): Expression {
    const { name, at } = index;
    if (!this.isolation.reread.includes(name)) return index;
    const slice = INDEX.run;
    const read: Operation = (target, ...bounds) => {
      this.journal.add({ kind: 'read', name, bounds: plainBounds(bounds) });
      return slice(target, ...bounds);
    };
    return this.call(at, [{ kind: 'variable', at, name }], boundArguments(index), read, { results: 1 });
  }

  /** A variable that the body reads again is also changed here, in this thread's copy. */
  private store(index: Index, source: Expression): Statement {
    const { name, at } = index;
    const note: Operation = (value, ...bounds) =>
      this.journal.add({ kind: 'assign', name, at, bounds: plainBounds(bounds), value: value! });
    if (!this.isolation.reread.includes(name)) {
      return {
        kind: 'assign',
        at,
        targets: [],
        value: this.call(at, [source], boundArguments(index), note, { results: 0 }),
      };
    }
    const assign = LEFT_INDEX.run;
    const both: Operation = (target, ...rest) => {
      note(...rest);
      return assign(target, ...rest);
    };
    const operands: Expression[] = [{ kind: 'variable', at, name }, source];
    return assignment(name, this.call(at, operands, boundArguments(index), both, { results: 1, consumes: 1 }));
  }

  private get journal(): Journal {
    return this.context.loops.journal!;
  }

  /** A call that gives `run` the operands and then four bounds. */
  private call(
    at: number,
    operands: readonly Expression[],
    bounds: readonly Argument[],
    run: Operation,
    traits: Pick<Builtin, 'results' | 'consumes'>,
  ): Expression {
    const name = `%parfor${this.callees.size + 1}`;
    const names = [...operands.map((_, i) => `operand${i}`), ...BOUND_NAMES];
    const complete: Operation = (...args) => {
      const [top, bottom = top, left, right = left] = args.slice(operands.length);
      return run(...args.slice(0, operands.length), top, bottom, left, right);
    };
    const parameters = names.map((parameter) => ({ name: parameter, optional: true }));
    this.callees.set(name, { ...traits, parameters, effects: true, link: () => complete });
    return { kind: 'call', at, name, args: [...operands.map((value) => ({ value })), ...bounds] };
  }
}

/** The rewritten body on one thread. Between `begin` and `end` it must be given its rounds in ascending order. */
export class IsolatedBody {
  private readonly isolation: Isolation;
  private readonly context: Context;
  private readonly fragment: Fragment;
  private variables: (Held | undefined)[] = [];

  constructor(isolation: Isolation, program: Program, context: Context) {
    const { module, loop, inputs, lasting } = isolation;
    const rewriter = new Rewriter(isolation, context);
    const body = rewriter.statements(loop.body);
    this.isolation = isolation;
    this.context = context;
    this.fragment = program.compileFragment(module, body, {
      given: [loop.variable, ...inputs],
      kept: [...inputs, ...lasting],
      callees: rewriter.callees,
    });
  }

  /** Takes over the values of the inputs. */
  begin(inputs: readonly (Held | undefined)[]): void {
    const { slots } = this.fragment;
    this.variables = Array.from(slots, () => undefined);
    this.isolation.inputs.forEach((name, i) => (this.variables[slots.get(name)!] = inputs[i]));
  }

  /** Runs the rounds from `first` up to `end`. After a failure it cannot go on. */
  run({ from, step, whole }: LoopRange, first: number, end: number): Journal {
    const { variables, fragment, context } = this;
    const { loop, lasting } = this.isolation;
    const counter = fragment.slots.get(loop.variable)!;
    const journal = (context.loops.journal = new Journal());
    const latest = new Map<string, Held>();
    try {
      for (let i = first; i < end; i++) {
        release(variables[counter]);
        variables[counter] = whole ? new Int(from + i * step) : from + i * step;
        fragment.run(variables);
        for (const name of lasting) {
          const slot = fragment.slots.get(name)!;
          const value = variables[slot];
          if (value === undefined) continue;
          release(latest.get(name));
          latest.set(name, value);
          variables[slot] = undefined;
        }
      }
      latest.forEach((value, name) => journal.add({ kind: 'set', name, at: loop.at, value }));
      return journal;
    } catch (error) {
      releaseEntries(journal.entries);
      throw error;
    } finally {
      latest.forEach(release);
      context.loops.journal = undefined;
    }
  }

  end(): void {
    this.variables.splice(0).forEach(release);
  }
}
