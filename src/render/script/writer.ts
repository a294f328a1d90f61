// Turns pruned blocks into the text of DML functions.
import { BYTES_A_NODE, claimHeap } from '../../memory.ts';
import { libraryFunction } from '../../tensor-library/bodies.ts';
import type { Layer } from '../layers/index.ts';
import { visitVariables } from './code.ts';
import type { Variable, VariableType } from './code.ts';
import { LineOrigins } from './line-origins.ts';
import { prune } from './liveness.ts';
import type { Liveness } from './liveness.ts';
import { Naming } from './naming.ts';
import type { Block, Origin, Statement, WeightFile } from './statement.ts';
import { fill } from './templates.ts';
import { commentLines, messageLiteral, stringLiteral } from './text.ts';
import type { Names } from './text.ts';
import { wrapped } from './wrapping.ts';

/** SystemDS overflows its stack on a block of some 900 operations, so longer runs are cut well before that. */
const OPERATIONS_A_BLOCK = 150;
/** SystemDS writes small functions into their callers. */
const OPERATIONS_A_CALL = 15;
const CUT = 'while (FALSE) {}  # Ends the block: SystemDS cannot compile a very long one.';
const STRING_CUT = 'while (FALSE) {}  # Sets the string apart: SystemDS could else compile its text in.';

const DECLARED: Partial<Record<VariableType, string>> = {
  matrix: 'matrix[double]',
  frame: 'frame[unknown]',
  list: 'list[unknown]',
};

/** A type as a function's head spells it. */
export function declaredType(type: VariableType): string {
  return DECLARED[type] ?? type;
}

/** SystemDS leaves a function with a branch or a loop where it is. */
function mayBeInlined(name: string): boolean {
  return libraryFunction(name)?.body.every(({ kind }) => kind === 'assign') ?? true;
}

/** Where SystemDS compiles a block again, it writes its scalars into the instructions, in which ° and · part the operands. */
function readsString(statement: Statement): boolean {
  let found = false;
  if (statement.kind === 'assign') visitVariables(statement.value, ({ type }) => (found ||= type === 'string'));
  return found;
}

export class Writer {
  /** The functions written so far, each after those that it calls. */
  readonly functions: string[] = [];
  readonly weights: WeightFile[] = [];
  /** The functions whose matrices may change in size from call to call. */
  readonly anySize = new Set<string>();
  readonly origins: LineOrigins;
  readonly #functionNames: Names;
  readonly #liveness: Liveness;
  readonly #naming: Naming;
  readonly #weightsVariable: string;
  readonly #weightsFolder: WeightsFolder;
  #fallbackVariable: string | undefined;

  constructor(
    liveness: Liveness,
    naming: Naming,
    weightsFolder: WeightsFolder,
    functionNames: Names,
    origins = new LineOrigins(),
  ) {
    this.origins = origins;
    this.#functionNames = functionNames;
    this.#weightsFolder = weightsFolder;
    this.#liveness = liveness;
    this.#naming = naming;
    this.#weightsVariable = naming.reserve('weights');
  }

  /** A layer's function, whose variables have names of their own. It gives the library functions that it calls. */
  layer({ name, parameters, results, body, read, calls }: Layer): ReadonlySet<string> {
    const liveness = prune(body);
    const writer = new Writer(liveness, new Naming(liveness), this.#weightsFolder, this.#functionNames, this.origins);
    for (const variable of [...parameters, ...results]) writer.#naming.name(variable);
    const comment = commentLines(
      `The model has ${calls.length} of these.${read ? ' `w` holds the weights of one.' : ''}`,
    );
    writer.main({ name, comment, parameters, results }, body, new Set());
    this.functions.push(...writer.functions);
    return liveness.libraryFunctions;
  }

  /** The main function. Those of `headers` that it begins with are set apart. */
  main(frame: Frame, block: Block, headers: ReadonlySet<Statement>): void {
    let headerLength = 0;
    while (headers.has(block.statements[headerLength])) headerLength++;
    this.#naming.plan(block, frame.results);
    const header = block.statements
      .slice(0, headerLength)
      .filter((statement) => !this.#isInlined(statement))
      .map((statement) => this.#statement(statement));
    if (this.weights.length > 0) header.unshift(this.#weightsLine());
    const body = this.#lines({ ...block, statements: block.statements.slice(headerLength) }, frame.results);
    this.#function(frame, [header.join('\n'), body].filter((text) => text !== '').join('\n\n'));
  }

  /** It stands in each block that reads: a path must be a constant, and SystemDS forgets those between blocks. */
  #weightsLine(): string {
    const { path, graphArgument, scriptArgument } = this.#weightsFolder;
    const shared = `ifdef($${graphArgument}, ${stringLiteral(path)})`;
    if (scriptArgument === graphArgument) return `${this.#weightsVariable} = ${shared}`;
    // SystemDS can neither nest `ifdef` nor follow a constant that replaces itself.
    const fallback = (this.#fallbackVariable ??= this.#naming.reserve('default_weights'));
    return `${fallback} = ${shared}\n${this.#weightsVariable} = ifdef($${scriptArgument}, ${fallback})`;
  }

  #function({ name, comment, parameters, results, anySize }: Frame, body: string): void {
    if (anySize && parameters.length > 0 && results.length > 0) this.anySize.add(name);
    const declare = (variable: Variable): string => `${declaredType(variable.type)} ${this.#naming.name(variable)}`;
    const head = fill('function-head', { name, parameters: parameters.map(declare), results: results.map(declare) });
    this.functions.push(fill('function', { comment, head: wrapped(head), body }));
  }

  #isInlined(statement: Statement): boolean {
    return statement.kind === 'assign' && this.#naming.isInlined(statement.targets[0]);
  }

  #assignment(targets: readonly Variable[], value: string): string {
    const names = targets.map((target) => this.#naming.name(target));
    return wrapped(`${names.length === 1 ? names[0] : `[${names.join(', ')}]`} = ${value}`);
  }

  /** The text that runs `block` and leaves its results in `results`. */
  #block(block: Block, results: readonly Variable[]): string {
    this.#naming.plan(block, results, block.outlined === undefined);
    const body = this.#lines(block, results);
    if (block.outlined === undefined) return body;
    const parameters = this.#liveness.captures.get(block) ?? [];
    const name = this.#functionNames.unique(block.outlined.name);
    const { doc, anySize } = block.outlined;
    this.#function({ name, comment: commentLines(doc), parameters, results, anySize }, body);
    return this.#assignment(results, `${name}(${parameters.map((item) => this.#naming.name(item)).join(', ')})`);
  }

  /** A loop's body gives its results under new names, since a call must not renew a variable: see Naming. */
  #turn(body: Block, state: readonly Variable[]): string {
    const next = state.map((target) => ({ ...target, hint: `next_${this.#naming.name(target)}` }));
    const call = this.#block(body, next);
    return [call, ...state.map((target, i) => this.#assignment([target], this.#naming.name(next[i])))].join('\n');
  }

  #lines(block: Block, targets: readonly Variable[]): string {
    const runs: { origin: Origin | undefined; statements: Statement[] }[] = [];
    for (const statement of block.statements) {
      if (this.#isInlined(statement)) continue;
      const last = runs.at(-1);
      if (last && last.origin === statement.origin) last.statements.push(statement);
      else runs.push({ origin: statement.origin, statements: [statement] });
    }

    const lines: string[] = [];
    let operations = 0;
    let afterTitle = false;
    let knowsWeights = false;
    const cutAt = (limit: number): void => {
      if (operations < limit) return;
      lines.push(CUT);
      [operations, knowsWeights] = [0, false];
    };
    for (const { origin, statements } of runs) {
      if (origin !== runs.at(-1)!.origin) cutAt(OPERATIONS_A_BLOCK);
      // A node that is one plain line explains itself.
      const titled = origin !== undefined && !origin.isPlain && (statements.length > 1 || origin.doc !== '');
      if (lines.length > 0 && (titled || afterTitle)) lines.push('');
      if (titled) lines.push(this.origins.marked(commentLines(`${origin.title}\n${origin.doc}`).join('\n'), origin));
      afterTitle = titled;
      for (const statement of statements) {
        // Only a very long node is cut in two.
        cutAt(2 * OPERATIONS_A_BLOCK);
        if (statement.kind === 'read' && !knowsWeights) lines.push(this.#weightsLine());
        knowsWeights =
          statement.kind === 'read' || (knowsWeights && statement.kind === 'assign' && !statement.libraryFunction);
        const text = this.#statement(statement);
        lines.push(...(readsString(statement) ? [STRING_CUT, text, STRING_CUT] : [text]));
        if (statement.kind === 'read') operations++;
        else if (statement.kind !== 'assign') operations = 0;
        else if (statement.libraryFunction)
          operations += mayBeInlined(statement.libraryFunction) ? OPERATIONS_A_CALL : 2;
        else operations += 1 + (text.match(/\(| [^\w\s=]+ /g)?.length ?? 0);
      }
    }
    block.results.forEach((result, i) => {
      const value = this.#naming.text(result);
      if (value !== this.#naming.name(targets[i])) lines.push(this.#assignment([targets[i]], value));
    });
    return lines.join('\n');
  }

  #statement(statement: Statement): string {
    return this.origins.marked(this.#text(statement), statement.origin);
  }

  #text(statement: Statement): string {
    const { targets } = statement;
    const naming = this.#naming;
    claimHeap(BYTES_A_NODE);
    switch (statement.kind) {
      case 'assign':
        return this.#assignment(targets, naming.text(statement.value));
      case 'read': {
        const name = naming.name(targets[0]);
        const { content } = statement;
        this.weights.push({ name, content });
        const type = targets[0].type === 'matrix' ? '' : `, data_type="${targets[0].type}"`;
        const size = content.kind === 'file' ? `, rows=${content.rows}, cols=${content.cols}` : '';
        return this.#assignment(targets, `read(${this.#weightsVariable} + "/${name}"${type}${size})`);
      }
      case 'stop':
        return fill('stop', {
          condition: statement.condition ? naming.text(statement.condition) : '',
          message: messageLiteral(
            statement.origin ? `${statement.origin.title}: ${statement.message}` : statement.message,
          ),
        });
      case 'if': {
        const [whenTrue, whenFalse] = statement.branches.map((branch) => this.#block(branch, targets));
        return fill('if', { condition: naming.text(statement.condition), whenTrue, whenFalse });
      }
      case 'part':
        return this.#block(statement.body, targets);
      case 'while':
        return fill('while', {
          initial: statement.initial.map((value, i) => this.#assignment([targets[i]], naming.text(value))),
          condition: naming.text(statement.condition),
          maySkip: statement.maySkip,
          body: this.#turn(statement.body, targets),
        });
    }
  }
}

/** What stands around a function's body. */
export interface Frame {
  readonly name: string;
  readonly comment: readonly string[];
  readonly parameters: readonly Variable[];
  readonly results: readonly Variable[];
  readonly anySize?: boolean;
}

/** Where the script finds its weights: at the argument named after it, at that named after the graph, or at `path`. */
export interface WeightsFolder {
  readonly path: string;
  readonly graphArgument: string;
  readonly scriptArgument: string;
}
