/** Decides whether the rounds of a `parfor` are worth other threads, and hands them out. Until then it is a `for`. */
import { addressSpaceLeft } from '../../address-space.ts';
import { dependencyIn, isAccumulator, isFilledInParts, usesIn, type Known } from '../../dml/dependencies.ts';
import { place } from '../../dml/diagnostics.ts';
import { findFunction, type Module } from '../../dml/modules.ts';
import type { ForLoop } from '../../dml/syntax.ts';
import { callsIn, walkStatements } from '../../dml/walk.ts';
import { availableBytes } from '../../memory.ts';
import { BUILTINS } from '../builtins/registry.ts';
import type { Variables } from '../compiler/emit.ts';
import type { LoopRange } from '../compiler/loop-range.ts';
import type { Program } from '../compiler/program.ts';
import type { ParallelLoop } from '../compiler/regions.ts';
import { isAnyMatrix } from '../compress/operations.ts';
import type { Context } from '../context.ts';
import { systemBlas } from '../kernels/blas-library.ts';
import { currentDevice, Device } from '../kernels/device.ts';
import { Int, retain, type Held } from '../values.ts';
import { coordinate, type Outcome } from './coordinate.ts';
import { IsolatedBody, type Isolation } from './isolate.ts';
import { newControl, stop, type Job } from './job.ts';
import { Merger, MOST_CELLS_WATCHED, shapeOf } from './merge.ts';
import { bytesOf, packer } from './transfer.ts';

/** In milliseconds: the work that repays starting workers, that repays calling on them, and a chunk's. */
const WORK_TO_START = 150;
const WORK_TO_CALL = 5;
const WORK_IN_A_CHUNK = 2;
/** A lighter round is no more work than passing on its results. */
const LIGHTEST_ROUND = 0.02;
const BYTES_COPIED_A_MILLISECOND = 2 ** 18;
/** With more, a round is timed before the inputs are copied. */
const MOST_BYTES_COPIED_UNTIMED = 2 ** 25;
/** With more, the kernels keep all threads busy by themselves. */
const MOST_BYTES_COPIED = 2 ** 28;
/** A worker needs this much memory, and room for some times its inputs. */
const BYTES_A_WORKER = 2 ** 27;
const COPIES_A_WORKER = 8;
/** A loop of many rounds can afford to time this part of a thread's share first. */
const SHARE_TIMED = 1 / 16;

/** Called before the rounds 0, 1, 2, 4, 8 and so on. It may run rounds, and returns the first that it has not. */
export type Advance = (variables: Variables, round: number) => number;

interface Scope {
  readonly program: Program;
  readonly module: Module;
  readonly slots: ReadonlyMap<string, number>;
  readonly context: Context;
}

function optionOf({ options }: ForLoop, name: string): number | undefined {
  const value = options.find((option) => option.name === name)?.value;
  return value?.kind === 'int' ? value.value : undefined;
}

function numberIn(value: Held | undefined): number {
  return value instanceof Int ? value.value : typeof value === 'number' ? value : NaN;
}

export class Parfor {
  private readonly loop: ForLoop;
  private readonly shared: ReadonlySet<string>;
  private readonly scope: Scope;
  /** Absent once it is known that the loop must run in order. */
  private isolation: Isolation | undefined;
  /** Why it must, if that is clear from its text. */
  private readonly obstacle: string | undefined;
  /** Whether a round has loops or calls, and so may take any time. */
  private mayBeLong = false;
  private checked = false;
  private body: IsolatedBody | undefined;
  private roundMilliseconds: number | undefined;

  constructor({ loop, shared, reads, liveAfter }: ParallelLoop, scope: Scope) {
    this.loop = loop;
    this.shared = shared;
    this.scope = scope;
    const { module } = scope;
    const uses = usesIn(loop.body);
    const carried = [...uses].filter(([name]) => reads.has(name));
    const filled = carried.filter(([, use]) => isFilledInParts(use));
    const accumulated = carried.filter(([, use]) => isAccumulator(use)).map(([name]) => name);
    const needed = new Set(filled.filter(([, use]) => use.indexed || use.measured).map(([name]) => name));
    // One that may be read before it is set starts each round unset. If it is read so, the round fails and runs again in order.
    const passedOn = carried.filter(([, use]) => !isFilledInParts(use) && !isAccumulator(use)).map(([name]) => name);
    const own = [...new Set([loop.variable, ...uses.keys()])].filter((name) => !reads.has(name));
    this.isolation = {
      module,
      loop,
      inputs: [...reads].filter((name) => !uses.has(name) || needed.has(name)),
      filled: filled.map(([name]) => name),
      reread: filled.filter(([, use]) => use.indexed).map(([name]) => name),
      accumulated,
      lasting: [...own.filter((name) => liveAfter.has(name)), ...passedOn],
    };
    const calls = callsIn({ parameters: [], body: loop.body }).map(({ name }) => name);
    if (calls.includes('write') || calls.includes('exists')) this.obstacle = 'it calls write or exists';
    this.mayBeLong = calls.some((name) => name.startsWith('eval') || !BUILTINS.has(name) || findFunction(module, name));
    walkStatements(loop.body, ({ kind }) => (this.mayBeLong ||= kind !== 'assign' && kind !== 'if'));
  }

  /** For one run of the loop. */
  start(range: LoopRange): Advance {
    let last: { round: number; time: number } | undefined;
    return (variables, round) => {
      if (round === 0 && !this.checked && range.count > 1) this.check(variables, range);
      if (!this.isolation || this.scope.context.loops.journal) return round;
      if (last) this.roundMilliseconds = (performance.now() - last.time) / (round - last.round);
      const threads = this.threadsFor(this.isolation, variables, range.count, round);
      const next = threads > 1 ? this.share(this.isolation, variables, range, round, threads) : round;
      last = { round: next, time: performance.now() };
      return next;
    };
  }

  private check(variables: Variables, range: LoopRange): void {
    const { slots, context } = this.scope;
    const held = (name: string): Held | undefined => variables[slots.get(name)!];
    const known: Known = {
      ...range,
      shared: this.shared,
      valueOf: ({ kind, name }) => numberIn(kind === 'variable' ? held(name) : context.scriptArguments.get(name)),
      sizeOf(name, size) {
        const { rows, cols } = shapeOf(held(name));
        return held(name) === undefined ? NaN : size === 'nrow' ? rows : size === 'ncol' ? cols : rows * cols;
      },
    };
    this.checked = true;
    const dependency = this.isChecked ? dependencyIn(this.loop, known, (name) => isAnyMatrix(held(name))) : undefined;
    if (dependency !== undefined) this.giveUp(dependency, true);
    else if (this.obstacle !== undefined) this.giveUp(this.obstacle, false);
  }

  private get isChecked(): boolean {
    return optionOf(this.loop, 'check') !== 0;
  }

  private giveUp(reason: string, warns: boolean): void {
    const { context, module } = this.scope;
    this.isolation = undefined;
    context.statistics?.note(`parfor ran in order, since ${reason}`);
    if (!warns || module.script.source.fromApache) return;
    const where = place(module.script.source, this.loop.at);
    context.warn(`${where}: this parfor runs in order, and SystemDS may refuse it: ${reason}; write it as a for`);
  }

  private threadsFor({ inputs, reread }: Isolation, variables: Variables, count: number, round: number): number {
    const { slots, context } = this.scope;
    const threads = Math.min(currentDevice().threads, optionOf(this.loop, 'par') ?? Infinity, count - round);
    const each = this.roundMilliseconds;
    if (threads < 2 || round < Math.floor((SHARE_TIMED * count) / threads)) return 1;
    const work =
      each === undefined ? (this.mayBeLong ? Infinity : 0) : each < LIGHTEST_ROUND ? 0 : each * (count - round);
    const overhead = context.loops.hasWorkers ? WORK_TO_CALL : WORK_TO_START;
    if (work < overhead) return 1;

    const seen = new Set<Held>();
    const bytes = inputs.reduce((sum, name) => sum + bytesOf(variables[slots.get(name)!], seen), 0);
    const affordable = each === undefined ? MOST_BYTES_COPIED_UNTIMED : (work - overhead) * BYTES_COPIED_A_MILLISECOND;
    if (bytes > Math.min(affordable, MOST_BYTES_COPIED)) return 1;
    const shapes = reread.map((name) => shapeOf(variables[slots.get(name)!]));
    if (shapes.some(({ rows, cols }) => rows * cols > MOST_CELLS_WATCHED)) return 1;
    // Each runtime reserves gigabytes of address space, and all would call the one OpenBLAS.
    if (addressSpaceLeft() < Infinity || systemBlas()?.isThreadSafe === false) return 1;
    const room = availableBytes();
    return Math.min(threads, 1 + Math.floor(room / (BYTES_A_WORKER + COPIES_A_WORKER * bytes)));
  }

  private share(isolation: Isolation, variables: Variables, range: LoopRange, first: number, threads: number): number {
    const { program, module, slots, context } = this.scope;
    const { loops } = context;
    const { precision, threads: allThreads } = currentDevice();
    const evenShare = (range.count - first) / threads;
    const job: Job = {
      id: loops.nextJobId(),
      range,
      first,
      chunkSize:
        Math.ceil(Math.min(WORK_IN_A_CHUNK / (this.roundMilliseconds ?? Infinity), SHARE_TIMED * evenShare)) || 1,
      device: { precision, threads: Math.floor(allThreads / threads), sharers: threads },
      control: newControl(),
    };
    const inputs = isolation.inputs.map((name) => variables[slots.get(name)!]);
    const pack = packer();
    try {
      const packed = inputs.map((value) => (value === undefined ? undefined : pack(value)));
      loops.post(threads - 1, program.root, isolation, { job, inputs: packed });
    } catch {
      // The system or Node's permission model allows no thread, or a value is nested too deeply to be copied.
      stop(job);
      this.giveUp('no thread could take part', false);
      return first;
    }
    const body = (this.body ??= new IsolatedBody(isolation, program, context));
    const merger = new Merger(variables, { slots, context, source: module.script.source }, isolation.reread);
    const start = performance.now();
    body.begin(inputs.map((value) => (value === undefined ? undefined : retain(value))));
    try {
      const outcome = new Device(job.device).run(() => coordinate(job, loops, body, merger));
      this.learn(outcome, first, performance.now() - start);
      return outcome.next;
    } finally {
      body.end();
    }
  }

  private learn({ next, helped, dependency, reason }: Outcome, first: number, milliseconds: number): void {
    this.roundMilliseconds = milliseconds / Math.max(next - first - helped, 1);
    if (helped > 0) this.scope.context.statistics?.note('parfor iteration ran on another thread', helped);
    if (reason !== undefined) this.giveUp(reason, false);
    if (dependency !== undefined)
      this.giveUp(`an iteration reads a part of ${dependency} that an earlier one wrote`, this.isChecked);
  }
}
