/** The bundled engine for one input after another. Variables, functions and sourced files last from each to the next. */
import { findFunction, functionNames, linkScript, type Module, type UserFunction } from '../dml/modules.ts';
import { signatureOf, type Signature } from '../dml/signature.ts';
import type { Script, Statement } from '../dml/syntax.ts';
import { CONSTANTS, validate } from '../dml/validate.ts';
import { assignedBy, walkStatements } from '../dml/walk.ts';
import { BUILTINS } from '../runtime/builtins/registry.ts';
import { Program } from '../runtime/compiler/program.ts';
import type { Context } from '../runtime/context.ts';
import { preview, summaryOf } from '../runtime/preview.ts';
import { release, retain, type Held } from '../runtime/values.ts';
import { checkAlgorithms, contextOf, dispose, type Settings } from './bundled.ts';
import type { RunOptions } from './engine.ts';
import { apacheScripts } from './systemds-scripts.ts';

export class InteractiveEngine {
  readonly #context: Context;
  readonly #variables = new Map<string, Held>();
  /** All inputs share these, so a function calls the latest version of another. */
  readonly #names = { functions: new Map<string, UserFunction>(), namespaces: new Map<string, Module>() };

  constructor(options: RunOptions, settings: Settings) {
    checkAlgorithms(settings);
    this.#context = contextOf(options, settings, () => false);
  }

  /**
   * Runs statement after statement, and prints the value of each that is only an expression, in `width` characters.
   * One that fails changes no variable.
   */
  run(script: Script, width: number): void {
    const context = this.#context;
    const module = this.#admit(script);
    const program = new Program(module, context);
    context.device.run(() => {
      for (const statement of script.body) this.#runStatement(program, module, statement, width);
    });
  }

  /** After a run was cut off, which leaves no time to clean up. */
  recover(): void {
    this.#context.loops.journal = undefined;
    this.#context.loops.close();
  }

  /** Each variable with its type and size. */
  variables(): [name: string, summary: string][] {
    return Array.from(this.#variables, ([name, value]) => [name, summaryOf(value)]);
  }

  /** Every name that means something. */
  names(): string[] {
    const algorithms = this.#context.library.algorithmPaths().keys();
    const all = [this.#variables.keys(), CONSTANTS.keys(), functionNames(this.#names), BUILTINS.keys(), algorithms];
    return [...new Set(all.flatMap((names) => [...names]))];
  }

  /** The function of this name, if it is written in DML. */
  definitionOf(name: string): UserFunction | undefined {
    return findFunction(this.#names, name) ?? (BUILTINS.has(name) ? undefined : this.#context.library.find(name)?.main);
  }

  signatureOf(name: string): Signature | undefined {
    const written = this.definitionOf(name);
    return written ? signatureOf(written.definition) : BUILTINS.get(name);
  }

  close(): void {
    this.#variables.forEach(release);
    this.#variables.clear();
    dispose(this.#context);
  }

  /** Checks a script, and then adds its functions and sourced files to those that last. */
  #admit(script: Script): Module {
    const own = linkScript(script, apacheScripts);
    const { functions, namespaces } = this.#names;
    const trial = {
      script,
      functions: new Map([...functions, ...own.functions]),
      namespaces: new Map([...namespaces, ...own.namespaces]),
    };
    validate(trial, { ...this.#context, builtins: BUILTINS }, { variables: this.#variables.keys() });
    const module = { script, functions, namespaces };
    for (const [name, { definition }] of own.functions) functions.set(name, { definition, module });
    for (const [name, sourced] of own.namespaces) namespaces.set(name, sourced);
    return module;
  }

  /** The names under which the results of a bare expression are shown. */
  #shownBy(statement: Statement): string[] {
    if (statement.kind !== 'assign' || statement.targets.length > 0) return [];
    if (statement.value.kind !== 'call') return [''];
    const general = this.signatureOf(statement.value.name)!;
    const { results, resultNames } = general.overloads?.get(statement.value.args.length) ?? general;
    return results === 1 ? [''] : Array.from({ length: results }, (_, i) => resultNames?.[i] ?? `result ${i + 1}`);
  }

  #runStatement(program: Program, module: Module, statement: Statement, width: number): void {
    const context = this.#context;
    const shown = this.#shownBy(statement);
    const targets = shown.map((_, i) => ({ kind: 'variable', at: statement.at, name: `%shown${i}` }) as const);
    const lasting = new Set(this.#variables.keys());
    walkStatements([statement], (each) => assignedBy(each).forEach((name) => lasting.add(name)));
    const body = [statement.kind === 'assign' && shown.length > 0 ? { ...statement, targets } : statement];
    const { run, initial, slots } = program.compileFragment(module, body, {
      given: [...this.#variables.keys()],
      kept: [...lasting, ...targets.map(({ name }) => name)],
    });
    // The references that stay behind keep the statement from changing a value in place before it has succeeded.
    for (const [name, value] of this.#variables) initial[slots.get(name)!] = retain(value);
    try {
      run(initial);
      for (const name of lasting) {
        const [before, value] = [this.#variables.get(name), initial[slots.get(name)!]];
        if (value === undefined) this.#variables.delete(name);
        else this.#variables.set(name, retain(value));
        release(before);
      }
      shown.forEach((title, i) => {
        const text = preview(initial[slots.get(targets[i].name)!]!, width, context);
        context.print(title === '' ? text : `${title}: ${text}`);
      });
    } finally {
      initial.forEach(release);
    }
  }
}
