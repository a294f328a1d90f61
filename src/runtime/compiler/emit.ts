import { errorAt } from '../../dml/diagnostics.ts';
import type { Operation } from '../builtins/define.ts';
import { chainOf } from '../cellwise/chain.ts';
import { gatedChain, linkCall } from '../compress/link.ts';
import { loopWatcher } from '../compress/policy.ts';
import type { Context } from '../context.ts';
import { locate, unset } from '../failure.ts';
import { generate } from '../generate.ts';
import type { Advance } from '../parallel/parfor.ts';
import { asBoolean } from '../scalars.ts';
import { Int, release, retain, type Held, type Value } from '../values.ts';
import { Dag, type Resolver } from './dag.ts';
import { roundsAhead, type LoopLimit } from './loop-limit.ts';
import { loopRange, type LoopRange } from './loop-range.ts';
import type { Application, Node } from './node.ts';
import {
  MAX_BLOCK_STATEMENTS,
  TEST,
  weightOf,
  writesOf,
  type Block,
  type ParallelLoop,
  type Path,
  type Region,
} from './regions.ts';
import { schedule, type Task } from './schedule.ts';

/** The variables of one call of a body, by slot. It owns one reference to each. */
export type Variables = (Held | undefined)[];
export type Runner = (variables: Variables) => void;

/** The surroundings of a body. */
export interface Scope extends Resolver {
  readonly slots: ReadonlyMap<string, number>;
  readonly context: Context;
  link(call: Application, at: number): Operation;
  parfor(loop: ParallelLoop): { start(range: LoopRange): Advance };
}

/** V8's stack holds about 120,000 values. */
const MAX_FRAME = 100_000;

/** The number of statements in some regions, counted only until it is more than one function should hold. */
function weigh(regions: readonly Region[]): number {
  let weight = 0;
  for (const region of regions) {
    if (region.kind === 'block') weight += weightOf(region);
    else weight += 1 + weigh(region.body.regions) + (region.kind === 'if' ? weigh(region.otherwise.regions) : 0);
    if (weight > MAX_BLOCK_STATEMENTS) break;
  }
  return weight;
}

/**
 * Writes one JavaScript function. In it `v` holds the variables, `t<n>` is a value of a block and `k<n>` is a bound value.
 * For the sake of errors, `at` follows the place in the script, and `h<n>` is `t<n>` for as long as the block owns it.
 */
class Emitter {
  private readonly lines: string[] = [];
  private readonly bound: Record<string, unknown> = {};
  private readonly holders = new Set<string>();
  private bindings = 0;
  private readonly scope: Scope;

  constructor(scope: Scope) {
    this.scope = scope;
  }

  finish(): Runner {
    const { source } = this.scope;
    const holders = [...this.holders];
    const onError = `[${holders.join()}].forEach(release); throw locate(error, source, at);`;
    const body = `let ${['at = 0', ...holders].join()}; try {\n${this.lines.join('\n')}\n} catch (error) { ${onError} }`;
    const support = { source, locate, retain, release, unset, asBoolean, loopRange, roundsAhead, Int };
    return generate(`function (v) { ${body} }`, Object.assign(this.bound, support));
  }

  private bind(value: unknown): string {
    const name = `k${this.bindings++}`;
    this.bound[name] = value;
    return name;
  }

  private timed(label: string, places: readonly number[], run: (...args: never[]) => unknown): string {
    const { source, context } = this.scope;
    return this.bind(context.statistics?.timed({ label, source, places }, run) ?? run);
  }

  private slot(name: string): string {
    return `v[${this.scope.slots.get(name)}]`;
  }

  regions(regions: readonly Region[]): void {
    for (const region of regions) this.region(region);
  }

  private region(region: Region): void {
    const { lines } = this;
    if (region.kind === 'block') return this.block(region);
    const test = `(at = ${region.at}, asBoolean(${this.slot(TEST)}, 'a condition'))`;
    if (region.kind === 'if') {
      lines.push(`if ${test} {`);
      this.path(region.body);
      lines.push('} else {');
      this.path(region.otherwise);
      lines.push('}');
      return;
    }
    if (region.kind === 'while') {
      lines.push('for (let i = 0; ; i++) {');
      this.regions(region.test);
      lines.push(`if (!${test}) break;`);
    } else {
      const variable = this.slot(region.variable);
      const range = `range = loopRange(${region.bounds.map((name) => this.slot(name)).join()})`;
      const [start, handOut] = region.parallel ? this.parfor(region.parallel) : ['', ''];
      lines.push(
        `at = ${region.at};`,
        `for (let i = 0, ${range}, { from, step, count, whole } = range${start}; i < count; i++) {${handOut}`,
        `release(${variable}); ${variable} = whole ? new Int(from + i * step) : from + i * step;`,
      );
    }
    this.watch(region);
    this.path(region.body);
    lines.push('}');
    this.path(region.exit);
  }

  /** A further declaration for the head of a `for`, and a first statement for its body that may run rounds elsewhere. */
  private parfor(parallel: ParallelLoop): [start: string, handOut: string] {
    const { at } = parallel.loop;
    const call = this.timed('parfor', [at], (advance: Advance, variables: Variables, round: number) =>
      advance(variables, round),
    );
    return [
      `, advance = ${this.bind(this.scope.parfor(parallel))}.start(range)`,
      `if ((i & (i - 1)) === 0 && (at = ${at}, i = ${call}(advance, v, i)) === count) break;`,
    ];
  }

  /** In rounds 4, 8, 16 and so on, the matrices that a loop only reads may be compressed. */
  private watch(loop: Region & { kind: 'for' | 'while' }): void {
    const { context, slots } = this.scope;
    const written = writesOf([loop]);
    const watched = [...(loop.reads ?? [])].filter((name) => !written.has(name)).map((name) => slots.get(name)!);
    if (watched.length === 0 || context.compress === 'never') return;
    const due = context.compress === 'always' ? 'i === 0' : 'i > 3 && (i & (i - 1)) === 0';
    const pairOf = ({ counter, bound }: LoopLimit): string =>
      `[${this.slot(counter)}, ${typeof bound === 'string' ? this.slot(bound) : this.bind(bound)}]`;
    const ahead = loop.kind === 'for' ? 'count / i - 1' : `roundsAhead(i, [${loop.limits.map(pairOf).join()}])`;
    const watcher = this.timed('planning of compression', [loop.at], loopWatcher(watched, context));
    this.lines.push(`if (${due}) ${watcher}(v, ${ahead});`);
  }

  private path({ regions, dying }: Path): void {
    for (const name of dying) this.lines.push(`release(${this.slot(name)}); ${this.slot(name)} = undefined;`);
    if (weigh(regions) <= MAX_BLOCK_STATEMENTS) this.regions(regions);
    else this.lines.push(`${this.bind(compileRegions(regions, this.scope))}(v);`);
  }

  /** Every value is released after its last use, or handed on to the variable or the callee that last needs it. */
  private block({ statements, writes, dead }: Block): void {
    const dag = new Dag(statements, this.scope);
    const stores = [...writes]
      .filter((name) => !dead.has(name))
      .map((name) => ({ name, node: dag.variables.get(name)! }));
    const tasks = schedule(dag, new Set(stores.map(({ node }) => node)));
    const usesLeft = dag.nodes.map(() => 0);
    for (const { id } of [...tasks.flatMap((task) => task.operands), ...stores.map(({ node }) => node)]) usesLeft[id]++;
    const owned = (node: Node): boolean => {
      if (node.kind === 'read') return dead.has(node.name) || writes.has(node.name);
      return node.kind === 'call' ? node.callee.results === 1 : node.kind === 'cell' || node.kind === 'result';
    };
    // The arguments of a call lie in the frame, and once more above it.
    const widest = tasks.reduce((most, { operands }) => Math.max(most, operands.length), 0);
    if (tasks.length + tasks.filter(({ node }) => owned(node)).length + 2 * widest > MAX_FRAME) {
      throw errorAt(this.scope.source, statements.at(-1)!.at, 'this statement is too long; split it into several');
    }
    const givenUp = ({ id }: Node): string => `(h${id} = undefined, t${id})`;
    const handedOn = (node: Node): string => {
      if (node.kind === 'constant') return `t${node.id}`;
      return --usesLeft[node.id] === 0 && owned(node) ? givenUp(node) : `retain(t${node.id})`;
    };

    this.lines.push('{');
    for (const task of tasks) {
      const { node } = task;
      const inputs = node.kind === 'call' ? node.inputs : task.operands;
      const consumed = node.kind === 'call' ? (node.callee.consumes ?? 0) : 0;
      // Consumed operands come first, so one that is also borrowed still has a use left and is retained.
      const args = inputs.map((input, i) => (!input ? 'undefined' : i < consumed ? handedOn(input) : `t${input.id}`));
      if (owned(node)) this.holders.add(`h${node.id}`);
      this.lines.push(`const t${node.id} = ${owned(node) ? `h${node.id} = ` : ''}${this.expression(task, args)};`);
      if (node.kind === 'read' && owned(node)) this.lines.push(`${this.slot(node.name)} = undefined;`);
      const finished = inputs.slice(consumed).filter((input) => input !== undefined && --usesLeft[input.id] === 0);
      for (const value of usesLeft[node.id] === 0 ? [...finished, node] : finished) {
        if (value && owned(value)) this.lines.push(`release(${givenUp(value)});`);
      }
    }
    for (const { name, node } of stores)
      this.lines.push(`release(${this.slot(name)}); ${this.slot(name)} = ${handedOn(node)};`);
    this.lines.push('}');
  }

  /**
   * Code for a function that is `gated` if one of the operands is compressed, and else `direct`. Each test is written out,
   * so that the engine learns the types at that place alone.
   */
  private choice(operands: readonly Node[], gated: string, direct: string): string {
    const tests = new Set(
      operands.filter(({ kind }) => kind !== 'constant').map(({ id }) => `t${id}?.kind === 'compressed'`),
    );
    return tests.size === 0 ? direct : `(${[...tests].join(' || ')} ? ${gated} : ${direct})`;
  }

  private expression({ node, operands, steps }: Task, args: readonly string[]): string {
    const { source, context } = this.scope;
    const { statistics } = context;
    const places = steps.length > 0 ? steps.map((step) => step.at) : [node.at];
    const timed = (label: string, run: (...args: never[]) => unknown): string => this.timed(label, places, run);
    switch (node.kind) {
      case 'constant':
        return this.bind(node.value);
      case 'read':
        return `${this.slot(node.name)} ?? (at = ${node.at}, unset(${this.bind(node.name)}))`;
      case 'exists':
        return `${this.slot(node.name)} !== undefined`;
      case 'result':
        return `${args[0]}[${node.position}]`;
      case 'call': {
        const { direct, gated } = linkCall(node, this.scope.link(node, node.at), context);
        const run = this.choice(operands, timed(node.label, gated), timed(node.label, direct));
        return `(at = ${node.at}, ${run}(${args.join()}))`;
      }
      case 'cell': {
        const chain = chainOf(steps, (error, step) => locate(error, source, steps[step].at));
        const run = (...leaves: Value[]): Value => chain.run(...leaves);
        const names = [...new Set(steps.map((step) => step.operation.name))].join(' ');
        const label = steps.length > 1 ? `fused(${names})` : names;
        const gated = `(at = ${node.at}, ${timed(label, gatedChain(steps, run, label, context))})`;
        return `${this.choice(operands, gated, statistics ? timed(label, run) : `${this.bind(chain)}.run`)}(${args.join()})`;
      }
    }
  }
}

/** Compiles regions in pieces of bounded size, each when it first runs. A small loop is one function, and so is fast. */
export function compileRegions(regions: readonly Region[], scope: Scope): Runner {
  const pieces: Region[][] = [];
  let room = 0;
  for (const region of regions) {
    const weight = weigh([region]);
    if (weight > room) {
      pieces.push([]);
      room = MAX_BLOCK_STATEMENTS;
    }
    pieces[pieces.length - 1].push(region);
    room -= weight;
  }
  const runners = pieces.map((piece, i): Runner => (variables) => {
    const emitter = new Emitter(scope);
    emitter.regions(piece);
    runners[i] = emitter.finish();
    runners[i](variables);
  });
  return (variables) => {
    for (let i = 0; i < runners.length; i++) runners[i](variables);
  };
}
