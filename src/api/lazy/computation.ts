/**
 * One `compute`. Mostly that is one script. A step that DML cannot express runs in this process, after a script that
 * computes its operands and before the one that uses its results.
 */
import { InputError } from '../../errors.ts';
import type { StoredData } from '../../formats/dml-io.ts';
import { atCaller } from './callers.ts';
import type { Step, Variable } from './code.ts';
import { isCurrent, kept, stampsOf, type Kept } from './draws.ts';
import { computedOf, readComputed, readResult } from './exchange.ts';
import type { Origin } from './lazy.ts';
import { operandsIn, scriptOf, stepsFor, type Script } from './script.ts';

/** What outlasts a computation. */
export interface Memory {
  readonly kept: WeakMap<Step, Kept>;
  readonly isToKeep: (step: Step) => boolean;
}

/** Runs a script, and gives `collect` the folder with its files before that goes. */
export type Runner = <T>(script: Script, collect: (file: (name: string) => string) => T) => Promise<T>;

export class Computation {
  readonly #memory: Memory;
  readonly #origins: readonly Origin[];
  readonly #targets: readonly Variable[];
  /** The results at hand, which hold until the end of this computation. */
  readonly #held = new Map<Step, Kept>();

  constructor(memory: Memory, origins: readonly Origin[]) {
    [this.#memory, this.#origins] = [memory, origins];
    this.#targets = origins.map(({ variable }) => variable);
  }

  readonly #heldOf = (step: Step): Kept | undefined => {
    const earlier = this.#held.has(step) ? undefined : this.#memory.kept.get(step);
    if (earlier && isCurrent(earlier)) this.#held.set(step, earlier);
    else if (earlier) this.#memory.kept.delete(step);
    return this.#held.get(step);
  };

  script(targets = this.#targets): Script {
    return scriptOf(targets, this.#heldOf, this.#memory.isToKeep);
  }

  async run(runner: Runner): Promise<unknown[]> {
    for (const step of stepsFor(this.#targets, this.#heldOf)) {
      if (!step.local || this.#heldOf(step)) continue;
      const lacking = operandsIn(step.code).filter((operand) => !operand.step.given && !this.#heldOf(operand.step));
      if (lacking.length > 0) await this.#runScript(runner, this.#scriptBefore(lacking), () => {});
      this.#runLocal(step);
    }
    const isAtHand = ({ variable: { step }, read }: Origin): boolean =>
      step.local !== undefined && (read === readComputed || step.names.length === 0);
    const rest = this.#origins.filter((origin) => !isAtHand(origin));
    const script = rest.length > 0 ? this.script(rest.map(({ variable }) => variable)) : undefined;
    const computed =
      script &&
      (await this.#runScript(runner, script, (file) =>
        script.results.map((name, i) => name && rest[i].read(file(name))),
      ));
    return this.#origins.map((origin) => {
      if (!isAtHand(origin)) return computed!.shift();
      const data = this.#held.get(origin.variable.step)!.data.at(origin.variable.index);
      return data && computedOf(data);
    });
  }

  /** It also saves what later steps share with it, so that nothing runs twice. */
  #scriptBefore(operands: readonly Variable[]): Script {
    const own = stepsFor(operands, this.#heldOf);
    const later = [...stepsFor(this.#targets, this.#heldOf)].filter((step) => !own.has(step) && !this.#heldOf(step));
    const used = later.flatMap(({ code, aliases }) => [code, ...(aliases?.values() ?? [])].flatMap(operandsIn));
    // Data is read again as cheaply as a copy of it, and a function's name needs its file sourced in each script.
    const isWorthSaving = ({ step: { given, files, code } }: Variable): boolean =>
      !given && !files && !code.some((part) => typeof part === 'object' && 'forEval' in part);
    const saved = new Set([...operands, ...[...used, ...this.#targets].filter(isWorthSaving)].map(({ step }) => step));
    const isToKeep = (step: Step): boolean => saved.has(step) || this.#memory.isToKeep(step);
    return scriptOf(operands, this.#heldOf, isToKeep, { writesTargets: false });
  }

  #runScript<T>(runner: Runner, script: Script, collect: (file: (name: string) => string) => T): Promise<T> {
    const stamps = script.toKeep.map(({ sources }) => stampsOf(sources));
    return runner(script, (file) => {
      script.toKeep.forEach(({ step, results }, i) =>
        this.#hold(step, kept(results.map(file).map(readResult), stamps[i])),
      );
      return collect(file);
    });
  }

  #runLocal(step: Step): void {
    const operands = operandsIn(step.code);
    const inherited = operands.flatMap((operand) => [...(this.#held.get(operand.step)?.stamps ?? [])]);
    const stamps = new Map([...inherited, ...stampsOf(step.files ?? [])]);
    const dataOf = (operand: Variable): StoredData =>
      operand.step.given ?? this.#held.get(operand.step)!.data[operand.index];
    try {
      this.#hold(step, kept(step.local!(operands.map(dataOf)), stamps));
    } catch (error) {
      throw error instanceof InputError ? atCaller(`script.dml:1: ${error.message}`, () => step.caller) : error;
    }
  }

  #hold(step: Step, results: Kept): void {
    this.#held.set(step, results);
    if (this.#memory.isToKeep(step)) this.#memory.kept.set(step, results);
  }
}
