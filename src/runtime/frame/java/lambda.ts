/** Parses a Java lambda into closures over our own tables. Its text never reaches JavaScript's compiler. */
import { ScriptError } from '../../../errors.ts';
import { methodCall } from './methods.ts';
import { binary, cast, conditional, unary } from './operators.ts';
import {
  checkIndex,
  exactLong,
  isAssignable,
  isNumeric,
  present,
  refusal,
  type Expression,
  type JavaType,
  type JavaValue,
} from './types.ts';

const TOKEN =
  /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)+'|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?\w*|[a-z_$][\w$]*|--|\+\+|&&|\|\||->|[<>=!]=|\S/gi;

/** From the loosest to the tightest. */
const PRECEDENCE = ['||', '&&', '|', '^', '&', '== !=', '< <= > >=', '+ -', '* / %'].map((level) => level.split(' '));

const ESCAPES = new Map(
  Object.entries({ n: '\n', t: '\t', r: '\r', b: '\b', f: '\f', '"': '"', "'": "'", '\\': '\\' }),
);

function unquoted(token: string): string {
  return token
    .slice(1, -1)
    .replace(
      /\\(?:u+([\da-fA-F]{4})|([0-3]?[0-7]{1,2})|(.))/g,
      (escape, hex?: string, octal?: string, letter: string = '') => {
        if (hex !== undefined || octal !== undefined)
          return String.fromCharCode(hex ? parseInt(hex, 16) : parseInt(octal!, 8));
        if (!ESCAPES.has(letter)) throw new ScriptError(`${escape} is no escape of Java; for a backslash write two`);
        return ESCAPES.get(letter)!;
      },
    );
}

function constant(type: JavaType, value: JavaValue): Expression {
  return { type, run: () => value };
}

function literal(token: string): Expression | undefined {
  if (token === 'true' || token === 'false') return constant('boolean', token === 'true');
  if (token === 'null') return constant('null', null);
  if (token[0] === '"' && token.length > 1) return constant('String', unquoted(token));
  if (token[0] === "'" && unquoted(token).length === 1) return constant('char', unquoted(token).charCodeAt(0));
  if (/^(?:0|[1-9]\d*)l$/i.test(token)) return constant('long', exactLong(parseFloat(token)));
  if (/^\d+$/.test(token))
    return /^0./.test(token) || Number(token) > 2 ** 31 ? undefined : constant('int', Number(token) | 0);
  if (!/^(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?[fd]?$/i.test(token)) return undefined;
  return /f$/i.test(token) ? constant('float', Math.fround(parseFloat(token))) : constant('double', parseFloat(token));
}

function element(array: Expression, index: Expression): Expression {
  if (array.type !== 'String[]' || !isAssignable(index.type, 'int')) throw refusal(`${array.type}[${index.type}]`);
  return {
    type: 'String',
    run(args) {
      const items = present(array.run(args)) as readonly string[];
      return items[checkIndex(index.run(args) as number, items.length)];
    },
  };
}

class Parser {
  private readonly tokens: string[];
  private at = 0;
  private readonly parameterType: JavaType;
  readonly parameters: string[] = [];

  constructor(text: string, parameterType: JavaType) {
    this.tokens = text.match(TOKEN) ?? [];
    this.parameterType = parameterType;
  }

  lambda(): Expression {
    if (!this.tokens.includes('->')) throw refusal('anything but a lambda, such as "x -> x.trim()"');
    this.parameters.push(...(this.accept('(') ? this.list(')', () => this.name()) : [this.name()]));
    this.expect('->');
    const body = this.expression();
    if (this.at < this.tokens.length) throw this.unexpected();
    return body;
  }

  private unexpected(): ScriptError {
    if (this.at >= this.tokens.length) return new ScriptError('the lambda ends too early');
    return refusal(`"${this.tokens[this.at]}" after "${this.tokens.slice(0, this.at).slice(-6).join('')}"`);
  }

  private accept(token: string): boolean {
    if (this.tokens[this.at] !== token) return false;
    this.at++;
    return true;
  }

  private expect(...tokens: string[]): void {
    if (!tokens.every((token) => this.accept(token))) throw this.unexpected();
  }

  private name(): string {
    if (!/^[a-z_$]/i.test(this.tokens[this.at] ?? '')) throw this.unexpected();
    return this.tokens[this.at++];
  }

  private list<T>(close: string, item: () => T): T[] {
    const items: T[] = [];
    while (!this.accept(close)) {
      if (items.length > 0) this.expect(',');
      items.push(item());
    }
    return items;
  }

  private expression(): Expression {
    const test = this.binary(0);
    if (!this.accept('?')) return test;
    const yes = this.expression();
    this.expect(':');
    return conditional(test, yes, this.expression());
  }

  private binary(level: number): Expression {
    if (level === PRECEDENCE.length) return this.unary();
    let left = this.binary(level + 1);
    while (PRECEDENCE[level].includes(this.tokens[this.at]))
      left = binary(this.tokens[this.at++], left, this.binary(level + 1));
    return left;
  }

  private unary(): Expression {
    const [first, second, third] = this.tokens.slice(this.at, this.at + 3);
    if (['!', '-', '+'].includes(first)) return unary(this.tokens[this.at++], this.unary());
    if (first === '(' && isNumeric(second) && third === ')') {
      this.at += 3;
      return cast(second, this.unary());
    }
    let value = this.primary();
    for (;;) {
      if (this.accept('.')) value = this.member(value);
      else if (this.accept('[')) value = element(value, this.closedBy(']'));
      else return value;
    }
  }

  private closedBy(close: string): Expression {
    const inner = this.expression();
    this.expect(close);
    return inner;
  }

  private member(owner: Expression): Expression {
    const name = this.name();
    if (this.accept('(')) return methodCall(name, [owner, ...this.list(')', () => this.expression())]);
    if (name !== 'length' || owner.type !== 'String[]') throw refusal(`the field ${owner.type}.${name}`);
    return { type: 'int', run: (args) => (present(owner.run(args)) as readonly string[]).length };
  }

  private primary(): Expression {
    if (this.accept('(')) return this.closedBy(')');
    if (this.accept('new')) return this.newArray();
    const value = literal(this.tokens[this.at] ?? '');
    if (value) {
      this.at++;
      return value;
    }
    let name = this.name();
    const parameter = this.parameters.indexOf(name);
    if (parameter >= 0) return { type: this.parameterType, run: (args) => args[parameter] };
    while (this.accept('.')) name += `.${this.name()}`;
    if (!name.includes('.') || !this.accept('(')) throw refusal(`the name ${name}`);
    return methodCall(
      name.replace(/^java\.(?:lang|util)\./, ''),
      this.list(')', () => this.expression()),
    );
  }

  private newArray(): Expression {
    this.expect('String', '[', ']', '{');
    const items = this.list('}', () => this.expression());
    const other = items.find(({ type }) => !isAssignable(type, 'String'));
    if (other) throw new ScriptError(`an array of strings cannot hold a value of type ${other.type}`);
    return { type: 'String[]', run: (args) => items.map(({ run }) => run(args) as string | null) };
  }
}

export function parseLambda(text: string, parameterType: JavaType): { arity: number; body: Expression } {
  const parser = new Parser(text, parameterType);
  const body = parser.lambda();
  return { arity: parser.parameters.length, body };
}
