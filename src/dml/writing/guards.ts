/**
 * Adds what SystemDS 3.4.0 needs to compile a script rightly. Most of it is loops that never run: no rewrite reaches
 * across one, a function that has one is not inlined, and what one assigns is no longer a constant.
 */
import { BUILTIN_NAMES } from '../builtin-names.ts';
import type { FunctionDefinition, Parameter, Statement } from '../syntax.ts';
import { callsIn, expressionsOf, walkExpression } from '../walk.ts';
import { assignment, call, spelled, variable, withForm } from './build.ts';
import type { Draft } from './printer.ts';

const REASONS = {
  long: 'Ends the block: SystemDS cannot compile a very long one.',
  string: 'Sets the string apart: SystemDS could else compile its text in.',
  unique: 'Ends the block: after an rbind, SystemDS would take distinct rows and not cells.',
  scalars: 'Never runs: it keeps SystemDS from mistaking scalars for constants.',
  sizes: "Never runs: a second caller keeps SystemDS from taking one call's sizes for constants.",
  rows: 'Never runs: it makes SystemDS forget a wrong count of rows.',
  cache: 'Never runs: Spark caches what a loop reads, and would else compute it again for each use.',
  skip: 'Without the if, SystemDS would go on with the sizes that a turn gives, even after none.',
};
type Reason = keyof typeof REASONS;

/** SystemDS overflows its stack on a block of some 900 operations, so longer runs are cut well before that. */
const OPERATIONS_A_BLOCK = 150;
/** SystemDS writes small functions into their callers, but none with a branch or a loop. */
const OPERATIONS_A_CALL = 15;

const MOST_NAMED = 8;

function deadLoop(body: readonly Statement[]): Statement {
  return { kind: 'while', at: 0, condition: spelled('FALSE'), body, form: { body: 'one line' } };
}

const renewed = (name: string): Statement => assignment([name], variable(name));
const isScalar = ({ type }: Parameter): boolean => ['int', 'double', 'boolean', 'string'].includes(type);
const isStraight = ({ body }: FunctionDefinition): boolean => body.every(({ kind }) => kind === 'assign');

/**
 * Where a function's only call is in a loop, SystemDS compiles the sizes of the first turn's matrices into it, and into
 * all that it calls. This statement, in the function, is a second call.
 */
export function secondCall({ name, parameters, results }: FunctionDefinition): Statement {
  const targets = results.slice(0, 1).map((result) => result.name);
  // The first of its type stands for each of many parameters, as of a cache, which would else fill a page.
  const firsts = new Map(parameters.toReversed().map(({ type, name: own }) => [type, own]));
  const args = parameters.map(({ type, name: own }) =>
    variable(parameters.length > MOST_NAMED ? firsts.get(type)! : own),
  );
  return deadLoop([assignment(targets, call(name, args), { isBracketed: targets.length > 0 })]);
}

/** SystemDS takes `unique(rbind(A, B))` to have the rows of A, also after a function that returns it. */
export function miscountsRows(definition: FunctionDefinition): boolean {
  return callsIn(definition).some(({ name, args: [first] }) => {
    return name === 'unique' && first?.value.kind === 'call' && first.value.name === 'rbind';
  });
}

/** What one assignment does to its block. */
interface Work {
  operations: number;
  /** Whether SystemDS may begin a new block after it. */
  callsFunction: boolean;
  callsUnique: boolean;
  /** The variables in the paths that it reads. */
  readonly paths: string[];
}

/**
 * A path must be a constant, and SystemDS forgets those between blocks. So the statements that take a variable from a
 * script argument stand again in each block that reads from it.
 */
class Paths {
  readonly #definitions: Map<string, readonly Statement[]>;
  readonly #known = new Set<string>();

  constructor(outer?: Paths) {
    this.#definitions = new Map(outer ? outer.#definitions : []);
  }

  note(statement: Statement): void {
    if (statement.kind !== 'assign' || statement.value.kind !== 'scriptArgument') return;
    const [{ name }, { fallback }] = [statement.targets[0], statement.value];
    const before = (fallback?.kind === 'variable' && this.#definitions.get(fallback.name)) || [];
    this.#definitions.set(name, [...before, assignment([name], statement.value)]);
    this.#known.add(name);
  }

  forget(): void {
    this.#known.clear();
  }

  /** The statements that make this variable a constant here. */
  restore(name: string): readonly Statement[] {
    if (this.#known.has(name)) return [];
    this.#known.add(name);
    return this.#definitions.get(name) ?? [];
  }
}

class Guards {
  readonly #functions: ReadonlyMap<string, FunctionDefinition>;
  readonly #callCounts = new Map<string, number>();
  readonly #explained = new Set<Reason>();

  constructor(functions: readonly FunctionDefinition[], body: readonly Statement[]) {
    this.#functions = new Map(functions.map((definition) => [definition.name, definition]));
    for (const { name } of [...functions, { parameters: [], body }].flatMap(callsIn))
      this.#callCounts.set(name, (this.#callCounts.get(name) ?? 0) + 1);
  }

  /** A script gives each reason once. */
  #explain(statement: Statement, ...reasons: Reason[]): Statement {
    const fresh = reasons.filter((reason) => !this.#explained.has(reason));
    for (const reason of fresh) this.#explained.add(reason);
    const lines = fresh.map((reason) => `# ${REASONS[reason]}`);
    return withForm(statement, { above: lines.slice(0, -1), beside: lines.at(-1) ?? '# For SystemDS, as above.' });
  }

  /**
   * Where a function has several callers, SystemDS may write the scalar arguments of one into the body for all. Where it
   * inlines a function in a branch or a loop, a scalar result may keep the variable's old value.
   */
  #opening(definition: FunctionDefinition): Statement[] {
    const { name, parameters, results, form } = definition;
    const { isPublic, takesAnySize, cached } = form?.hazards ?? {};
    if (takesAnySize && parameters.length > 0 && results.length > 0)
      return [this.#explain(secondCall(definition), 'sizes')];
    const isShared = isPublic === true || (this.#callCounts.get(name) ?? 0) > 1;
    const body = isShared ? parameters.filter(isScalar).map((parameter) => renewed(parameter.name)) : [];
    const reasons: Reason[] = body.length > 0 || (results.some(isScalar) && isStraight(definition)) ? ['scalars'] : [];
    if (cached !== undefined) {
      reasons.push('cache');
      body.push(assignment(['cached'], variable(cached)));
    }
    return reasons.length > 0 ? [this.#explain(deadLoop(body), ...reasons)] : [];
  }

  definition(definition: FunctionDefinition): FunctionDefinition {
    const opening = this.#opening(definition);
    const body = definition.form?.hazards?.isLibrary ? definition.body : this.block(definition.body);
    return { ...definition, body: [...opening, ...body] };
  }

  #workOf(statement: Statement): Work {
    const work: Work = { operations: 1, callsFunction: false, callsUnique: false, paths: [] };
    for (const root of expressionsOf(statement)) {
      walkExpression(root, (part) => {
        if (part.kind === 'binary') work.operations++;
        if (part.kind !== 'call') return true;
        if (part.name === 'read' && part.args.length > 0) {
          walkExpression(part.args[0].value, (path) => {
            if (path.kind === 'variable') work.paths.push(path.name);
          });
          return false;
        }
        const own = this.#functions.get(part.name);
        const isBuiltin = !own && BUILTIN_NAMES.has(part.name);
        work.operations += isBuiltin || (own && !isStraight(own)) ? 1 : OPERATIONS_A_CALL - 1;
        work.callsFunction ||= !isBuiltin;
        work.callsUnique ||= isBuiltin && part.name === 'unique';
        // The arguments of a function are mostly names and sizes.
        return isBuiltin;
      });
    }
    return work;
  }

  /** The statement with its inner blocks guarded. */
  #nested(statement: Statement, paths: Paths): Statement {
    if (statement.kind === 'assign') return statement;
    const { form } = statement;
    const isSkipped = statement.kind === 'while' && form?.hazards?.maySkip === true;
    // The reason comes before those inside the loop.
    const outer = isSkipped && this.#explain({ ...statement, form: undefined }, 'skip');
    const body = this.block(statement.body, paths);
    if (statement.kind === 'if') return { ...statement, body, otherwise: this.block(statement.otherwise, paths) };
    if (!outer || statement.kind !== 'while') return { ...statement, body };
    const loop = { ...statement, body, form: undefined };
    const { condition } = statement;
    return { kind: 'if', at: 0, condition, body: [loop], otherwise: [], form: { ...form, beside: outer.form?.beside } };
  }

  block(statements: readonly Statement[], outer?: Paths): Statement[] {
    const block: Statement[] = [];
    const paths = new Paths(outer);
    const lastOrigin = statements.findLast(({ form }) => form?.origin)?.form?.origin;
    let [operations, isCut, isNearEnd] = [0, false, false];
    const cut = (reason: Reason, body: readonly Statement[] = []): void => {
      if (!isCut || body.length > 0) block.push(this.#explain(deadLoop(body), reason));
      [operations, isCut] = [0, true];
      paths.forget();
    };
    statements.forEach((statement, i) => {
      const { origin, above, hazards = {} } = statement.form ?? {};
      const work = this.#workOf(statement);
      // Only a far longer block is cut within a node, or from its last node on.
      isNearEnd ||= origin !== undefined && origin === lastOrigin;
      const canWait = isNearEnd || (origin !== undefined && origin === statements[i - 1]?.form?.origin);
      if (operations >= OPERATIONS_A_BLOCK * (canWait ? 2 : 1) && statement.kind === 'assign') cut('long');

      const start = block.length;
      if (hazards.passedScalars?.length) cut('scalars', hazards.passedScalars.map(renewed));
      if (hazards.miscounted !== undefined) {
        const matrix = variable(hazards.miscounted);
        cut('rows', [assignment([matrix.name], call('rbind', [matrix, matrix]))]);
      }
      if (work.callsUnique) cut('unique');
      // SystemDS writes a block's scalars into its instructions, in which ° and · part the operands.
      if (hazards.readsString) cut('string');
      for (const name of work.paths) block.push(...paths.restore(name));
      block.push(this.#nested(statement, paths));
      // Its comment stays above all that was added for it.
      if (above && block.length > start + 1) {
        block[start] = withForm(block[start], { above });
        block[block.length - 1] = withForm(block.at(-1)!, { above: [] });
      }

      isCut = false;
      if (!hazards.isDeclaration) {
        operations = statement.kind === 'assign' ? operations + work.operations : 0;
        if (statement.kind !== 'assign' || work.callsFunction) paths.forget();
      }
      paths.note(statement);
      if (hazards.readsString) cut('string');
    });
    return block;
  }
}

/** The script with its guards. Each function's `hazards`, and each statement's, say what the tree does not show. */
export function guarded(draft: Draft): Draft {
  const { functions = [], body = [] } = draft;
  const guards = new Guards(functions, body);
  return {
    ...draft,
    functions: functions.map((definition) => guards.definition(definition)),
    body: guards.block(body),
  };
}
