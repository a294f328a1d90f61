// Decides which variables appear in the script, and under what names.
import type * as Dml from '../../dml/syntax.ts';
import { variable as named } from '../../dml/writing/build.ts';
import { printExpression } from '../../dml/writing/printer.ts';
import { treeOf, visitVariables } from './code.ts';
import type { Expression, Variable } from './code.ts';
import type { Liveness } from './liveness.ts';
import type { Block, Statement } from './statement.ts';
import { Names } from './text.ts';

/** The most syntax that is written into another expression; more reads better on a line of its own. */
const LONGEST_INLINED = 48;
/** What a name is taken to add to that. */
const NAME_WIDTH = 6;

/**
 * Whether a call assigns the statement's targets. They get names that nothing else is assigned to: in a function with a
 * loop, SystemDS would compile what follows for the size of the other value.
 */
function isCall(statement: Statement): boolean {
  if (statement.kind === 'part') return true;
  if (statement.kind === 'if') return statement.branches.some((arm) => arm.outlined !== undefined);
  return statement.kind === 'assign' && statement.libraryFunction !== undefined;
}

export class Naming {
  readonly #liveness: Liveness;
  readonly #names = new Names();
  readonly #named = new Map<Variable, string>();
  readonly #inlined = new Map<Variable, { readonly value: Expression; readonly width: number }>();
  /** Variables that go by the name of another, whose value they become. */
  readonly #aliases = new Map<Variable, Variable>();
  readonly #stems = new Map<Variable, string>();

  constructor(liveness: Liveness) {
    this.#liveness = liveness;
  }

  /** A new name, for something that is no variable. */
  reserve(name: string): string {
    return this.#names.unique(name);
  }

  name(variable: Variable): string {
    const owner = this.#ownerOf(variable);
    const stem = this.#stems.get(owner) ?? 'value';
    const name = this.#named.get(owner) ?? this.reserve(owner.hint ?? (owner.type === 'int' ? 'size' : `${stem}_part`));
    this.#named.set(owner, name);
    return name;
  }

  /** Undefined if the script has no line for the variable. */
  nameInScript(variable: Variable): string | undefined {
    return this.#named.get(this.#ownerOf(variable));
  }

  /** The end of a chain of aliases. It shortens the chain, which for a Sum is as long as the list of inputs. */
  #ownerOf(variable: Variable): Variable {
    const chain = [variable];
    for (let next = this.#aliases.get(variable); next; next = this.#aliases.get(next)) chain.push(next);
    const owner = chain.pop()!;
    for (const link of chain) this.#aliases.set(link, owner);
    return owner;
  }

  isInlined(variable: Variable): boolean {
    return this.#inlined.has(variable);
  }

  tree(value: Expression): Dml.Expression {
    return treeOf(value, (variable) => {
      const inlined = this.#inlined.get(variable);
      return inlined ? this.tree(inlined.value) : named(this.name(variable));
    });
  }

  /** Plans one block, whose results are to end up in `targets`. If `isArm`, another block assigns them too. */
  plan(block: Block, targets: readonly Variable[], isArm = false): void {
    const definitions = new Map<Variable, Statement>();
    for (const statement of block.statements) {
      for (const target of statement.targets) {
        definitions.set(target, statement);
        if (statement.origin) this.#stems.set(target, statement.origin.stem);
      }
      this.#inline(statement);
    }
    block.results.forEach((result, i) => {
      if (result === targets[i]) return;
      if (result.kind !== 'variable' || result.type !== targets[i].type || this.#aliases.has(result)) return;
      const definition = definitions.get(result);
      if (!definition || definition.kind === 'read' || (isArm && isCall(definition))) return;
      this.#aliases.set(result, targets[i]);
    });
    for (const statement of block.statements) this.#chain(statement, definitions);
  }

  #inline(statement: Statement): void {
    if (statement.kind !== 'assign' || statement.libraryFunction) return;
    const [target] = statement.targets;
    const usage = this.#liveness.usage.get(target);
    if (!usage || usage.indexed || usage.captured) return;
    if (target.isSelfNamed) return void this.#inlined.set(target, { value: statement.value, width: NAME_WIDTH });
    if (target.hint !== undefined || usage.count !== 1 || !usage.onlyUser) return;
    const blank = (variable: Variable): Dml.Expression =>
      named(' '.repeat(this.#inlined.get(variable)?.width ?? NAME_WIDTH));
    const width = printExpression(treeOf(statement.value, blank)).length;
    if (width <= LONGEST_INLINED) this.#inlined.set(target, { value: statement.value, width });
  }

  /** A node that takes several steps renews one variable: `y = conv2d(...)`, then `y = bias_add(y, b)`. */
  #chain(statement: Statement, definitions: ReadonlyMap<Variable, Statement>): void {
    const [target] = statement.targets;
    if (statement.kind !== 'assign' || isCall(statement) || this.isInlined(target)) return;
    let found = false;
    const visit = (value: Expression, user: Statement): void =>
      visitVariables(value, (variable) => {
        const definition = definitions.get(variable);
        if (found || definition?.kind !== 'assign' || definition.origin !== statement.origin) return;
        if (this.isInlined(variable)) return visit(definition.value, definition);
        if (variable.hint !== undefined || variable.type !== target.type || definition.targets.length > 1) return;
        found = this.#liveness.usage.get(variable)?.onlyUser === user;
        if (found) this.#aliases.set(variable, target);
      });
    visit(statement.value, statement);
  }
}
