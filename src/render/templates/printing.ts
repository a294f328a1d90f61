// A template's syntax tree as the script's code, with its holes filled.
import { Lexer } from '../../dml/lexer.ts';
import type { Argument, Expression, Range, Statement } from '../../dml/syntax.ts';
import { dml, expression, literal, truth } from '../script/code.ts';
import type * as Script from '../script/code.ts';
import { ATOM, print } from '../script/precedence.ts';
import { fill } from '../script/templates.ts';
import { numberLiteral, stringLiteral } from '../script/text.ts';
import { wrapped } from '../script/wrapping.ts';
import { PLACEHOLDER } from './holes.ts';
import type { Body } from './template.ts';

export class Printer {
  readonly #body: Body;
  readonly #variable: (name: string) => Script.Operand;

  /** `variable` gives what a name stands for, unless that is a number or a string. */
  constructor(body: Body, variable: (name: string) => Script.Operand) {
    this.#body = body;
    this.#variable = variable;
  }

  #name(name: string): Script.Expression {
    const hole = this.#body.holes.get(name);
    if (hole?.kind === 'string') return literal(stringLiteral(hole.value));
    return expression(hole?.kind === 'number' ? hole.value : this.#variable(name));
  }

  /** A number or a string may stand inside a string, as in "unknown mode {{ attributes.mode }}". */
  #string(value: string, at: number): string {
    const { holes, text } = this.#body;
    if (value.search(PLACEHOLDER) < 0) {
      // Its escapes stay as they are written, but the script has only double quotes.
      const written = new Lexer({ path: '', text: text.slice(at) }).text.slice(1, -1);
      return `"${written.replace(/\\.|"/g, (match) => (match === '"' ? '\\"' : match))}"`;
    }
    const filled = value.replace(PLACEHOLDER, (name) => {
      const hole = holes.get(name);
      if (hole?.kind === 'number') return String(hole.value);
      if (hole?.kind === 'string') return hole.value;
      throw this.#body.errorAt(at, `${name} cannot be part of a string`);
    });
    return stringLiteral(filled);
  }

  #range({ lower, upper }: Range): Script.Expression | string {
    if (lower === undefined) return '';
    return upper ? dml`${this.code(lower)}:${this.code(upper)}` : this.code(lower);
  }

  arguments(args: readonly Argument[]): Script.Expression[] {
    return args.map(({ name, value }) => (name === undefined ? this.code(value) : dml`${name}=${this.code(value)}`));
  }

  code(part: Expression): Script.Expression {
    switch (part.kind) {
      case 'int':
        return expression(part.value);
      case 'double':
        return literal(numberLiteral(part.value).replace(/^-?\d+$/, '$&.0'));
      case 'boolean':
        return truth(part.value);
      case 'string':
        return literal(this.#string(part.value, part.at));
      case 'variable':
        return this.#name(part.name);
      case 'index':
        return dml`${this.#name(part.name)}[${this.#range(part.rows)}${this.#hasComma(part.at) ? ', ' : ''}${this.#range(part.cols)}]`;
      case 'call':
        return dml`${part.name}(${this.arguments(part.args)})`;
      case 'vector':
        return dml`[${part.items.map((item) => this.code(item))}]`;
      case 'unary':
        return part.operator === '+' ? this.code(part.operand) : dml`${part.operator}${this.code(part.operand)}`;
      case 'binary':
        return dml`${this.code(part.left)} ${part.operator} ${this.code(part.right)}`;
      case 'scriptArgument':
        throw new Error('A checked template reads no argument');
    }
  }

  /** The tree has `X[1, ]` and a list's `items[1]` alike. */
  #hasComma(at: number): boolean {
    const tokens = new Lexer({ path: '', text: this.#body.text.slice(at) });
    tokens.next();
    for (let depth = 0; ;) {
      const token = tokens.next();
      if (token === '[' || token === '(') depth++;
      if (token === ']' || token === ')') depth--;
      if (depth === 0 || (depth === 1 && token === ',')) return depth === 1;
    }
  }

  #text(code: Script.Expression): string {
    return print(code, () => ({ text: '', level: ATOM })).text;
  }

  /** The statements as text. `variable` must give literals. */
  lines(statements: readonly Statement[]): string {
    return statements.map((statement) => this.#statement(statement)).join('\n');
  }

  #statement(statement: Statement): string {
    const text = (part: Expression): string => this.#text(this.code(part));
    const block = (head: string, body: readonly Statement[]): string =>
      fill('function', { comment: [], head, body: this.lines(body) });
    switch (statement.kind) {
      case 'assign': {
        const targets = statement.targets.map(text);
        const left = targets.length > 1 ? `[${targets.join(', ')}]` : targets[0];
        return wrapped(left ? `${left} = ${text(statement.value)}` : text(statement.value));
      }
      case 'if': {
        const first = block(`if (${text(statement.condition)})`, statement.body);
        return statement.otherwise.length > 0 ? `${first} ${block('else', statement.otherwise)}` : first;
      }
      case 'while':
        return block(`while (${text(statement.condition)})`, statement.body);
      default: {
        const [from, to] = [this.code(statement.from), this.code(statement.to)];
        const range = statement.step ? dml`seq(${[from, to, this.code(statement.step)]})` : dml`${from}:${to}`;
        const head = dml`${this.#name(statement.variable)} in ${[range, ...this.arguments(statement.options)]}`;
        return block(`${statement.kind} (${this.#text(head)})`, statement.body);
      }
    }
  }
}
