import { ScriptError } from '../errors.ts';
import { suggestion } from '../suggestion.ts';
import { describeFault } from './diagnostics.ts';
import type { Library } from './library.ts';
import { findFunction, functionNames, reachableModules, type Module } from './modules.ts';
import { bindArguments, counted, signatureOf, type Signature } from './signature.ts';
import type { Call, Expression, FunctionDefinition, Statement } from './syntax.ts';
import { assignedBy, expressionsOf, walkExpression, walkStatements } from './walk.ts';

/** What a script may use without defining it. */
export interface Environment {
  readonly builtins: ReadonlyMap<string, Signature>;
  readonly library: Library;
  /** The names of the script's arguments, without the `$`. */
  readonly scriptArguments: Pick<ReadonlySet<string>, 'has'>;
}

/** Variables that every script starts with. */
export const CONSTANTS: ReadonlyMap<string, number> = new Map([
  ['pi', Math.PI],
  ['Inf', Infinity],
  ['NaN', NaN],
]);

const MAX_FAULTS = 10;

/** Checks one body. A variable counts as defined if any path may have set it; the runtime checks the path taken. */
class Scope {
  private readonly defined = new Set(CONSTANTS.keys());
  /** The variables that were assigned the call of a function without results, with its name. */
  private readonly unfilled = new Map<string, string>();
  private inFunction = false;
  /** How many branches and loops surround the statement. */
  private depth = 0;
  private readonly module: Module;
  private readonly environment: Environment;
  private readonly faults: string[];
  /** Gains the module of each algorithm that is called, which is then validated too. */
  private readonly modules: Set<Module>;

  constructor(module: Module, environment: Environment, faults: string[], modules: Set<Module>) {
    this.modules = modules;
    this.module = module;
    this.environment = environment;
    this.faults = faults;
  }

  definition({ name, parameters, results, body }: FunctionDefinition): void {
    this.inFunction = true;
    const seen = new Set<string>();
    for (const parameter of parameters) {
      if (seen.has(parameter.name)) this.report(parameter.at, `${name} has two parameters "${parameter.name}"`);
      seen.add(parameter.name);
      if (parameter.fallback) this.expression(parameter.fallback, 1);
      this.defined.add(parameter.name);
    }
    this.statements(body);
    for (const result of results) {
      if (!this.defined.has(result.name)) this.report(result.at, `${name} never sets its result "${result.name}"`);
    }
  }

  /** `variables` are set before it starts. */
  program(body: readonly Statement[], variables: Iterable<string>): void {
    for (const name of variables) this.defined.add(name);
    this.statements(body);
  }

  private statements(statements: readonly Statement[]): void {
    for (const statement of statements) {
      const unfilled = this.unfilledTarget(statement);
      const results = statement.kind !== 'assign' ? 1 : unfilled ? 0 : statement.targets.length;
      for (const expression of expressionsOf(statement)) this.expression(expression, results);
      if (unfilled) this.unfilled.set(unfilled.variable, unfilled.callee);
      else this.define(statement);
      if (statement.kind === 'assign') continue;
      // A loop may read what its previous round has set.
      if (statement.kind !== 'if') walkStatements(statement.body, (inner) => this.define(inner));
      this.depth++;
      this.statements(statement.body);
      if (statement.kind === 'if') this.statements(statement.otherwise);
      this.depth--;
    }
  }

  /** SystemDS takes `x = f()` for a function without results, and leaves x unset. */
  private unfilledTarget(statement: Statement): { variable: string; callee: string } | undefined {
    if (statement.kind !== 'assign' || statement.value.kind !== 'call' || statement.targets.length !== 1)
      return undefined;
    const [{ kind, name: variable }] = statement.targets;
    const callee = statement.value.name;
    return kind === 'variable' && this.signature(callee)?.results === 0 ? { variable, callee } : undefined;
  }

  private define(statement: Statement): void {
    for (const name of assignedBy(statement)) this.defined.add(name);
  }

  private report(at: number, message: string): void {
    this.faults.push(describeFault(this.module.script.source, at, message));
    if (this.faults.length === MAX_FAULTS)
      throw new ScriptError(`${this.faults.join('\n')}\n(further errors not shown)`);
  }

  private expression(root: Expression, results: number): void {
    walkExpression(root, (expression) => {
      if (expression.kind === 'call') {
        this.call(expression, expression === root ? results : 1);
        return expression.name !== 'exists';
      }
      if (expression.kind === 'scriptArgument') {
        const { at, name, fallback } = expression;
        if (fallback || this.environment.scriptArguments.has(name)) return true;
        const flag = /^\d/.test(name) ? '--args' : `--nvargs ${name}=...`;
        this.report(at, `$${name} has no value; pass it with ${flag}, or use ifdef($${name}, default)`);
      } else if (
        (expression.kind === 'variable' || expression.kind === 'index') &&
        !this.defined.has(expression.name)
      ) {
        const { at, name } = expression;
        const callee = this.unfilled.get(name);
        const hint = callee === undefined ? suggestion(name, this.defined) : `; ${callee} returns no result`;
        this.report(at, `undefined variable "${name}"${hint}`);
        this.defined.add(name);
      }
      return true;
    });
  }

  private signature(name: string): Signature | undefined {
    const { builtins, library } = this.environment;
    const own = findFunction(this.module, name);
    if (own) return signatureOf(own.definition);
    if (builtins.has(name)) return builtins.get(name);
    const algorithm = library.find(name)?.main;
    if (algorithm) for (const module of reachableModules(algorithm.module)) this.modules.add(module);
    return algorithm && signatureOf(algorithm.definition);
  }

  private call({ at, name, args }: Call, wanted: number): void {
    const { builtins, library } = this.environment;
    const general = this.signature(name);
    const signature = general?.overloads?.get(args.length) ?? general;
    if (!signature) {
      const known = [...functionNames(this.module), ...builtins.keys()];
      return this.report(at, library.describeUndefined(name, known));
    }
    if (wanted > signature.results) {
      this.report(
        at,
        `${name} returns ${counted(signature.results, 'result')}, but ${wanted} ${wanted === 1 ? 'is' : 'are'} wanted`,
      );
    }
    // SystemDS only warns there, and one of its own scripts would otherwise be rejected.
    if (this.inFunction && this.depth > 0 && signature === builtins.get(name)) return;
    try {
      bindArguments(name, signature, args);
    } catch (error) {
      if (!(error instanceof ScriptError)) throw error;
      this.report(at, error.message);
    }
  }
}

/** Throws one ScriptError that lists the faults of a script and of the functions that it sources or loads. */
export function validate(
  root: Module,
  environment: Environment,
  { functionsOnly = false, variables = [] }: { functionsOnly?: boolean; variables?: Iterable<string> } = {},
): void {
  const faults: string[] = [];
  const modules = reachableModules(root);
  if (!functionsOnly) new Scope(root, environment, faults, modules).program(root.script.body, variables);
  for (const module of modules) {
    for (const definition of module.script.functions)
      new Scope(module, environment, faults, modules).definition(definition);
  }
  if (faults.length > 0) throw new ScriptError(faults.join('\n'));
}
