import type { ScriptError } from '../errors.ts';
import { errorAt } from './diagnostics.ts';
import { Lexer, unescaped } from './lexer.ts';
import type {
  Argument,
  Assignment,
  BinaryOperator,
  DeclaredType,
  Expression,
  ForLoop,
  FunctionDefinition,
  Import,
  Index,
  Parameter,
  Range,
  Script,
  Source,
  Statement,
  Variable,
} from './syntax.ts';

const LEVELS = [['|', '||'], ['&', '&&'], ['!'], ['<', '<=', '>', '>=', '==', '!='], ['+', '-'], ['*', '/']];
/** How tightly each operator binds, from 0. `sign` is the prefix `-` or `+`. */
export const PRECEDENCE: ReadonlyMap<string, number> = new Map(
  [...LEVELS, ['%%', '%/%'], ['%*%'], ['sign'], ['^']].flatMap((operators, level) =>
    operators.map((operator) => [operator, level] as const),
  ),
);

const KEYWORDS = new Set('if else for parfor while function return source setwd ifdef TRUE FALSE'.split(' '));
const VALUE_TYPES = new Map<string, DeclaredType>([
  ['int', 'int'],
  ['integer', 'int'],
  ['double', 'double'],
  ['boolean', 'boolean'],
  ['string', 'string'],
  ['unknown', 'unknown'],
]);
const CONTAINER_TYPES = ['matrix', 'frame', 'list', 'tensor'] as const;
/** Keeps this parser, and every pass that recurses over its tree, within the stack. */
const MAX_NESTING = 400;

export class Parser extends Lexer {
  protected readonly imports: Import[] = [];
  protected readonly functions: FunctionDefinition[] = [];
  private folder = '.';
  private depth = 0;
  /** Whether an expression may stand as a statement of the top level. It is an assignment without targets. */
  takesExpressions = false;

  script(): Script {
    const body: Statement[] = [];
    while (this.kind !== 'end') this.statement(body);
    return { source: this.source, imports: this.imports, functions: this.functions, body };
  }

  private unexpected(expected: string): ScriptError {
    const found =
      this.kind === 'end' ? 'the end of the script' : this.kind === 'string' ? 'a string' : `"${this.text}"`;
    return errorAt(this.source, this.at, `expected ${expected}, but found ${found}`);
  }

  private accept(text: string): boolean {
    if (this.text !== text) return false;
    this.next();
    return true;
  }

  private expect(text: string): void {
    if (!this.accept(text)) throw this.unexpected(`"${text}"`);
  }

  private name(expected = 'a name'): string {
    if (this.kind !== 'name' || KEYWORDS.has(this.text)) throw this.unexpected(expected);
    return this.next();
  }

  private listOf<T>(open: string, item: () => T, close: string): T[] {
    this.expect(open);
    const items: T[] = [];
    if (this.accept(close)) return items;
    do items.push(item());
    while (this.accept(','));
    if (!this.accept(close)) throw this.unexpected(`"," or "${close}"`);
    return items;
  }

  private parenthesised<T>(inner: () => T): T {
    this.expect('(');
    const result = inner();
    this.expect(')');
    return result;
  }

  private descend(): void {
    if (++this.depth <= MAX_NESTING) return;
    throw errorAt(this.source, this.at, `nested more than ${MAX_NESTING} levels deep; move a part out`);
  }

  private path(): string {
    if (this.kind !== 'string') throw this.unexpected('a path in quotes');
    return this.next().slice(1, -1);
  }

  /** Adds a statement to `body`. Definitions, `source` and `setwd` belong to the script instead. */
  protected statement(body: Statement[]): void {
    const { at } = this;
    if (this.accept('source')) {
      const path = this.parenthesised(() => this.path());
      this.expect('as');
      this.imports.push({ at, path, folder: this.folder, namespace: this.name('a namespace') });
    } else if (this.accept('setwd')) {
      this.folder = this.parenthesised(() => this.path());
    } else if (this.accept('if')) {
      const condition = this.parenthesised(() => this.expression());
      body.push({ kind: 'if', at, condition, body: this.body(), otherwise: this.accept('else') ? this.body() : [] });
    } else if (this.accept('while')) {
      body.push({ kind: 'while', at, condition: this.parenthesised(() => this.expression()), body: this.body() });
    } else if (this.text === 'for' || this.text === 'parfor') {
      body.push(this.forLoop(this.text));
    } else {
      const assignment = this.assignment();
      if (assignment) body.push(assignment);
    }
    while (this.accept(';'));
  }

  protected body(): Statement[] {
    const body: Statement[] = [];
    const { at } = this;
    this.descend();
    if (this.accept('{')) {
      while (!this.accept('}')) {
        if (this.kind === 'end') throw errorAt(this.source, at, 'this "{" has no closing "}"');
        this.statement(body);
      }
    } else {
      this.statement(body);
    }
    this.depth--;
    return body;
  }

  private forLoop(kind: ForLoop['kind']): ForLoop {
    const { at } = this;
    this.next();
    this.expect('(');
    const variable = this.name();
    this.expect('in');
    const first = this.expression();
    let bounds: Expression[];
    if (this.accept(':')) bounds = [first, this.expression()];
    else if (first.kind === 'call' && first.name === 'seq') bounds = first.args.map((argument) => argument.value);
    else bounds = [];
    if (bounds.length < 2 || bounds.length > 3) {
      throw errorAt(this.source, first.at, 'a loop runs over from:to or seq(from, to, step)');
    }
    const options: Argument[] = [];
    while (this.accept(',')) options.push(this.argument());
    this.expect(')');
    return { kind, at, variable, from: bounds[0], to: bounds[1], step: bounds[2], options, body: this.body() };
  }

  private assignment(): Assignment | undefined {
    const { at } = this;
    if (this.takesExpressions && this.depth === 0 && this.text !== '[') {
      const value = this.expression();
      if (!['=', '<-', '+='].includes(this.text)) return { kind: 'assign', at, targets: [], value };
      this.seek(at);
    }
    if (this.kind === 'name' && this.peek() === '(') return { kind: 'assign', at, targets: [], value: this.primary() };
    const several = this.text === '[';
    const targets = several ? this.listOf('[', () => this.target('a name'), ']') : [this.target('a statement')];
    const [target] = targets;
    if (!several && this.accept('+=')) {
      const value: Expression = { kind: 'binary', at, operator: '+', left: target, right: this.expression() };
      return { kind: 'assign', at, targets, value };
    }
    if (!this.accept('=') && !this.accept('<-')) throw this.unexpected('"="');
    if (this.text === 'externalFunction') {
      throw errorAt(this.source, this.at, 'externalFunction calls Java, which is not supported; write it in DML');
    }
    if (!several && target.kind === 'variable' && this.accept('function')) {
      this.definition(target);
      return undefined;
    }
    const value = several ? this.primary() : this.expression();
    if (several && value.kind !== 'call') throw errorAt(this.source, value.at, 'only a call has several results');
    return { kind: 'assign', at, targets, value };
  }

  private definition({ at, name }: Variable): void {
    if (this.depth > 0) throw errorAt(this.source, at, 'a function must be defined at the top level of a script');
    const parameters = this.listOf('(', () => this.parameter(), ')');
    const results = this.accept('return') ? this.listOf('(', () => this.parameter(), ')') : [];
    if (this.text !== '{') throw this.unexpected('"{"');
    this.functions.push({ at, name, parameters, results, body: this.body() });
  }

  private parameter(): Parameter {
    const container = CONTAINER_TYPES.find((type) => type === this.text.toLowerCase());
    const bracketed = container !== undefined || this.text.toLowerCase() === 'scalar';
    if (bracketed) {
      this.next();
      this.expect('[');
    }
    const valueType = VALUE_TYPES.get(this.text.toLowerCase());
    if (!valueType) throw this.unexpected('a type such as double, int, boolean, string or matrix[double]');
    this.next();
    if (bracketed) this.expect(']');
    const { at } = this;
    const name = this.name();
    return { at, name, type: container ?? valueType, fallback: this.accept('=') ? this.expression() : undefined };
  }

  private target(expected: string): Variable | Index {
    const { at } = this;
    const name = this.name(expected);
    return this.text === '[' ? this.index(at, name) : { kind: 'variable', at, name };
  }

  protected index(at: number, name: string): Index {
    this.next();
    const rows = this.range();
    const cols = this.accept(',') ? this.range() : {};
    this.expect(']');
    return { kind: 'index', at, name, rows, cols };
  }

  /** Line breaks end no statement, so in `x = y [a, b] = f()` only the `= f(` shows that `y` is not indexed. */
  private startsResultList(): boolean {
    const { text } = this.source;
    if (/\w/.test(text[this.at - 1])) return false;
    const resultList = /\[[^[\]]*(?:\[[^[\]]*\][^[\]]*)*\]\s*(?:=|<-)\s*[\w:.]+\s*\(/y;
    resultList.lastIndex = this.at;
    return resultList.test(text);
  }

  protected range(): Range {
    if (this.text === ',' || this.text === ']') return {};
    return { lower: this.expression(), upper: this.accept(':') ? this.expression() : undefined };
  }

  private argument(): Argument {
    if (this.kind !== 'name' || this.peek() !== '=') return { value: this.expression() };
    const name = this.next();
    this.next();
    return { name, value: this.expression() };
  }

  private expression(lowest = 0): Expression {
    this.descend();
    let left = this.prefixed();
    while (this.kind === 'symbol' && this.text !== '!') {
      const level = PRECEDENCE.get(this.text);
      if (level === undefined || level < lowest) break;
      const { at } = this;
      const written = this.next();
      const operator = (written === '&&' || written === '||' ? written[0] : written) as BinaryOperator;
      left = { kind: 'binary', at, operator, left, right: this.expression(operator === '^' ? level : level + 1) };
    }
    this.depth--;
    return left;
  }

  protected prefixed(): Expression {
    const { at, text: operator } = this;
    if (operator !== '-' && operator !== '+' && operator !== '!') return this.primary();
    this.next();
    const operand = this.expression(PRECEDENCE.get(operator === '!' ? '!' : 'sign'));
    if (operator === '-' && (operand.kind === 'int' || operand.kind === 'double')) {
      return { kind: operand.kind, at, value: operand.kind === 'int' ? 0 - operand.value : -operand.value };
    }
    return { kind: 'unary', at, operator, operand };
  }

  protected primary(): Expression {
    const { at, kind, text } = this;
    if (kind === 'number') {
      const digits = this.next().replace(/l$/i, '');
      return { kind: /^\d+$/.test(digits) ? 'int' : 'double', at, value: Number(digits) };
    }
    if (kind === 'string') return { kind, at, value: unescaped(this.next().slice(1, -1)) };
    if (kind === 'argument') return { kind: 'scriptArgument', at, name: this.next().slice(1) };
    if (text === 'TRUE' || text === 'FALSE') return { kind: 'boolean', at, value: this.next() === 'TRUE' };
    if (text === '(') return this.parenthesised(() => this.expression());
    if (text === '[') return { kind: 'vector', at, items: this.listOf('[', () => this.expression(), ']') };
    if (this.accept('ifdef')) return this.parenthesised(() => this.ifdef());
    const name = this.name('an expression');
    if (this.text === '[' && !this.startsResultList()) return this.index(at, name);
    if (this.text !== '(') return { kind: 'variable', at, name };
    const args = this.listOf('(', () => this.argument(), ')');
    // The grammar lets semicolons follow a call even inside an expression.
    while (this.accept(';'));
    return { kind: 'call', at, name, args };
  }

  private ifdef(): Expression {
    const { at } = this;
    if (this.kind !== 'argument') throw this.unexpected('a script argument such as $name');
    const name = this.next().slice(1);
    this.expect(',');
    return { kind: 'scriptArgument', at, name, fallback: this.expression() };
  }
}

/** Throws a ScriptError at the first fault of syntax. */
export function parse(source: Source): Script {
  return new Parser(source).script();
}

/** As `parse`, for what a person types, who may ask for a value by its expression alone. */
export function parseInteractive(source: Source): Script {
  return Object.assign(new Parser(source), { takesExpressions: true }).script();
}
