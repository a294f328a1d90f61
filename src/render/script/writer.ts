// Turns pruned blocks into the syntax trees of DML functions.
import type { StatementForm } from '../../dml/form.ts';
import type * as Dml from '../../dml/syntax.ts';
import { assignment, call, expression, parameter, spelled, variable, withForm } from '../../dml/writing/build.ts';
import { BYTES_A_NODE, claimHeap } from '../../memory.ts';
import type { Layer } from '../layers/index.ts';
import { visitVariables } from './code.ts';
import type { Variable } from './code.ts';
import { prune } from './liveness.ts';
import type { Liveness } from './liveness.ts';
import { Naming } from './naming.ts';
import type { Block, Origin, Statement, WeightFile } from './statement.ts';
import { commentLines, messageLiteral, stringLiteral } from './text.ts';
import type { Names } from './text.ts';

function readsString(statement: Statement): boolean {
  let found = false;
  if (statement.kind === 'assign') visitVariables(statement.value, ({ type }) => (found ||= type === 'string'));
  return found;
}

/** The statements with `lines` above the first. */
function below(lines: readonly string[], statements: Dml.Statement[]): Dml.Statement[] {
  const [first] = statements;
  if (first && lines.length > 0) statements[0] = withForm(first, { above: [...lines, ...(first.form?.above ?? [])] });
  return statements;
}

export class Writer {
  /** The functions written so far, each after those that it calls. */
  readonly functions: Dml.FunctionDefinition[] = [];
  readonly weights: WeightFile[] = [];
  readonly #functionNames: Names;
  readonly #liveness: Liveness;
  readonly #naming: Naming;
  readonly #weightsVariable: string;
  readonly #weightsFolder: WeightsFolder;
  #fallbackVariable: string | undefined;

  constructor(liveness: Liveness, naming: Naming, weightsFolder: WeightsFolder, functionNames: Names) {
    this.#functionNames = functionNames;
    this.#weightsFolder = weightsFolder;
    this.#liveness = liveness;
    this.#naming = naming;
    this.#weightsVariable = naming.reserve('weights');
  }

  /** A layer's function, whose variables have names of their own. It gives the library functions that it calls. */
  layer({ name, parameters, results, body, read, calls }: Layer): ReadonlySet<string> {
    const liveness = prune(body);
    const writer = new Writer(liveness, new Naming(liveness), this.#weightsFolder, this.#functionNames);
    for (const item of [...parameters, ...results]) writer.#naming.name(item);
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
    const declarations = block.statements
      .slice(0, headerLength)
      .filter((statement) => !this.#isInlined(statement))
      .flatMap((statement) => this.#statement(statement));
    const header = [...(this.weights.length > 0 ? this.#weightsPath() : []), ...declarations].map((statement) =>
      withForm(statement, { hazards: { isDeclaration: true } }),
    );
    const body = this.#body({ ...block, statements: block.statements.slice(headerLength) }, frame.results);
    this.#function(frame, header.concat(below(header.length > 0 ? [''] : [], body)), true);
  }

  /** The statements that set the folder of the weights. */
  #weightsPath(): Dml.Statement[] {
    const { path, graphArgument, scriptArgument } = this.#weightsFolder;
    const set = (target: string, name: string, fallback: Dml.Expression): Dml.Statement =>
      assignment([target], { kind: 'scriptArgument', at: 0, name, fallback });
    const given = spelled(stringLiteral(path));
    if (scriptArgument === graphArgument) return [set(this.#weightsVariable, graphArgument, given)];
    // SystemDS can neither nest `ifdef` nor follow a constant that replaces itself.
    const fallback = (this.#fallbackVariable ??= this.#naming.reserve('default_weights'));
    return [set(fallback, graphArgument, given), set(this.#weightsVariable, scriptArgument, variable(fallback))];
  }

  #function({ name, comment, parameters, results, anySize }: Frame, body: Dml.Statement[], isPublic = false): void {
    const declare = (item: Variable): Dml.Parameter => parameter(item.type, this.#naming.name(item));
    this.functions.push({
      at: 0,
      name,
      parameters: parameters.map(declare),
      results: results.map(declare),
      body,
      form: { above: comment, hazards: { isPublic, takesAnySize: anySize } },
    });
  }

  #isInlined(statement: Statement): boolean {
    return statement.kind === 'assign' && this.#naming.isInlined(statement.targets[0]);
  }

  #nameOf(item: Variable): Dml.Expression {
    return variable(this.#naming.name(item));
  }

  #assignment(targets: readonly Variable[], value: Dml.Expression, form?: StatementForm): Dml.Statement {
    return assignment(
      targets.map((target) => this.#naming.name(target)),
      value,
      form,
    );
  }

  /** The statements that run `block` and leave its results in `results`. */
  #block(block: Block, results: readonly Variable[]): Dml.Statement[] {
    this.#naming.plan(block, results, block.outlined === undefined);
    const body = this.#body(block, results);
    if (block.outlined === undefined) return body;
    const parameters = this.#liveness.captures.get(block) ?? [];
    const name = this.#functionNames.unique(block.outlined.name);
    const { doc, anySize } = block.outlined;
    this.#function({ name, comment: commentLines(doc), parameters, results, anySize }, body);
    return [
      this.#assignment(
        results,
        call(
          name,
          parameters.map((item) => this.#nameOf(item)),
        ),
      ),
    ];
  }

  /** A loop's body gives its results under new names, since a call must not renew a variable: see Naming. */
  #turn(body: Block, state: readonly Variable[]): Dml.Statement[] {
    const next = state.map((target) => ({ ...target, hint: `next_${this.#naming.name(target)}` }));
    return this.#block(body, next).concat(state.map((target, i) => this.#assignment([target], this.#nameOf(next[i]))));
  }

  #body(block: Block, targets: readonly Variable[]): Dml.Statement[] {
    const runs: { origin: Origin | undefined; statements: Statement[] }[] = [];
    for (const statement of block.statements) {
      if (this.#isInlined(statement)) continue;
      const last = runs.at(-1);
      if (last && last.origin === statement.origin) last.statements.push(statement);
      else runs.push({ origin: statement.origin, statements: [statement] });
    }

    let afterTitle = false;
    let knowsWeights = false;
    const body = runs.flatMap(({ origin, statements }, i) => {
      // A node that is one plain line explains itself.
      const titled = origin !== undefined && !origin.isPlain && (statements.length > 1 || origin.doc !== '');
      const gap = i > 0 && (titled || afterTitle) ? [''] : [];
      afterTitle = titled;
      const written = statements.flatMap((statement) => {
        if (statement.kind !== 'read' || knowsWeights) return this.#statement(statement);
        knowsWeights = true;
        return [...this.#weightsPath().map((line) => withForm(line, { origin })), ...this.#statement(statement)];
      });
      return below(titled ? [...gap, ...commentLines(`${origin.title}\n${origin.doc}`)] : gap, written);
    });
    block.results.forEach((result, i) => {
      const value = this.#naming.tree(result);
      const isThere = value.kind === 'variable' && value.name === this.#naming.name(targets[i]);
      if (!isThere) body.push(this.#assignment([targets[i]], value));
    });
    return body;
  }

  #statement(statement: Statement): Dml.Statement[] {
    const { targets, origin } = statement;
    const naming = this.#naming;
    claimHeap(BYTES_A_NODE);
    switch (statement.kind) {
      case 'assign': {
        const form = readsString(statement) ? { origin, hazards: { readsString: true } } : { origin };
        return [this.#assignment(targets, naming.tree(statement.value), form)];
      }
      case 'read': {
        const name = naming.name(targets[0]);
        const { content } = statement;
        this.weights.push({ name, content });
        const option = (key: string, text: string): Dml.Argument => ({ name: key, value: spelled(text) });
        const args = [
          { value: expression`${this.#weightsVariable} + ${spelled(`"/${name}"`)}` },
          ...(targets[0].type === 'matrix' ? [] : [option('data_type', `"${targets[0].type}"`)]),
          ...(content.kind === 'file' ? [option('rows', `${content.rows}`), option('cols', `${content.cols}`)] : []),
        ];
        return [this.#assignment(targets, { kind: 'call', at: 0, name: 'read', args }, { origin })];
      }
      case 'stop': {
        const message = origin ? `${origin.title}: ${statement.message}` : statement.message;
        const stop = assignment([], call('stop', [spelled(messageLiteral(message))]), { origin });
        if (!statement.condition) return [stop];
        const condition = naming.tree(statement.condition);
        return [{ kind: 'if', at: 0, condition, body: [stop], otherwise: [], form: { origin, body: 'bare' } }];
      }
      case 'if': {
        const [body, otherwise] = statement.branches.map((branch) => this.#block(branch, targets));
        return [{ kind: 'if', at: 0, condition: naming.tree(statement.condition), body, otherwise, form: { origin } }];
      }
      case 'part':
        return this.#block(statement.body, targets);
      case 'while': {
        const initial = statement.initial.map((value, i) =>
          this.#assignment([targets[i]], naming.tree(value), { origin }),
        );
        const [condition, body] = [naming.tree(statement.condition), this.#turn(statement.body, targets)];
        const form = { origin, hazards: { maySkip: statement.maySkip } };
        return [...initial, { kind: 'while', at: 0, condition, body, form }];
      }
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
