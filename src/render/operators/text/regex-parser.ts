// Reads RE2's syntax, in which ONNX writes regular expressions.
import { InputError } from '../../../errors.ts';
import { escaped, setOf } from './character-sets.ts';
import type { CharacterSet } from './character-sets.ts';

export type Anchor = 'start' | 'end' | 'line start' | 'line end' | 'boundary' | 'no boundary';

/** Groups capture nothing and repetition is never lazy: neither matters to a full match or a longest one. */
export type Regex =
  | { readonly kind: 'set'; readonly set: CharacterSet }
  | { readonly kind: 'anchor'; readonly anchor: Anchor }
  | { readonly kind: 'sequence' | 'choice'; readonly parts: readonly Regex[] }
  | { readonly kind: 'repeat'; readonly body: Regex; readonly min: number; readonly max: number };

const MOST_REPEATS = 1000;
const DEEPEST = 200;
const CONTROLS: Readonly<Record<string, string>> = { a: '\x07', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };
const PERL_CLASSES: Readonly<Record<string, string>> = { d: '0-9', s: '\\t\\n\\f\\r ', w: '0-9A-Za-z_' };
const ANCHORS: Readonly<Record<string, Anchor>> = { A: 'start', z: 'end', b: 'boundary', B: 'no boundary' };
const POSIX_CLASSES = new Map(
  Object.entries({
    alnum: '0-9A-Za-z',
    alpha: 'A-Za-z',
    ascii: '\\x00-\\x7f',
    blank: '\\t ',
    cntrl: '\\x00-\\x1f\\x7f',
    digit: '0-9',
    graph: '\\x21-\\x7e',
    lower: 'a-z',
    print: '\\x20-\\x7e',
    punct: '\\x21-\\x2f\\x3a-\\x40\\x5b-\\x60\\x7b-\\x7e',
    space: '\\t-\\r ',
    upper: 'A-Z',
    word: '0-9A-Za-z_',
    xdigit: '0-9A-Fa-f',
  }),
);

class Parser {
  readonly #text: string;
  #at = 0;
  #flags = '';
  #depth = 0;

  constructor(text: string) {
    this.#text = text;
  }

  whole(): Regex {
    const regex = this.#choice();
    return this.#at < this.#text.length ? this.#fail('a ) without its (') : regex;
  }

  #fail(what: string): never {
    throw new InputError(`the pattern ${JSON.stringify(this.#text)} has ${what} near position ${this.#at}`);
  }

  #sees(token: RegExp): RegExpExecArray | null {
    const sticky = new RegExp(token, 'suy');
    sticky.lastIndex = this.#at;
    return sticky.exec(this.#text);
  }

  #take(token: RegExp): RegExpExecArray | null {
    const match = this.#sees(token);
    this.#at += match?.[0].length ?? 0;
    return match;
  }

  #choice(): Regex {
    const parts = [this.#sequence()];
    while (this.#take(/\|/)) parts.push(this.#sequence());
    return parts.length === 1 ? parts[0] : { kind: 'choice', parts };
  }

  #sequence(): Regex {
    const parts: Regex[] = [];
    while (!this.#sees(/[|)]|$/)) {
      const [quoted, flags] = [this.#take(/\\Q(.*?)(?:\\E|$)/), this.#take(/\(\?([imsU]*)(?:-([imsU]+))?\)/)];
      if (quoted) parts.push(...Array.from(quoted[1], (character) => this.#literal(character)));
      if (flags) this.#setFlags(flags[1], flags[2]);
      if (!quoted && !flags) parts.push(this.#atom());
      const bounds = this.#bounds();
      if (bounds) parts.push({ kind: 'repeat', body: parts.pop() ?? this.#fail('nothing to repeat'), ...bounds });
    }
    return parts.length === 1 ? parts[0] : { kind: 'sequence', parts };
  }

  #setFlags(on = '', off = ''): void {
    this.#flags = Array.from(this.#flags + on)
      .filter((flag) => !off.includes(flag))
      .join('');
  }

  #bounds(): { min: number; max: number } | undefined {
    const match = this.#take(/(?:([*+?])|\{(\d+)(?:,(\d*))?\})\??/);
    if (!match) return undefined;
    const [, sign, low, high = low] = match;
    if (sign) return { min: sign === '+' ? 1 : 0, max: sign === '?' ? 1 : Infinity };
    const [min, max] = [Number(low), high === '' ? Infinity : Number(high)];
    return min > max || Number(high || low) > MOST_REPEATS ? this.#fail('a bad count of repeats') : { min, max };
  }

  #atom(): Regex {
    const group = this.#take(/\((?:\?([imsU]*)(?:-([imsU]+))?:|\?P?<\w+>|(?!\?))/);
    if (group) return this.#group(group[1], group[2]);
    if (this.#sees(/\(/)) this.#fail('a kind of group that RE2 lacks');
    if (this.#bounds()) this.#fail('nothing to repeat');
    const lines = this.#flags.includes('m');
    if (this.#take(/\^/)) return { kind: 'anchor', anchor: lines ? 'line start' : 'start' };
    if (this.#take(/\$/)) return { kind: 'anchor', anchor: lines ? 'line end' : 'end' };
    const anchor = this.#take(/\\([AzbB])/);
    if (anchor) return { kind: 'anchor', anchor: ANCHORS[anchor[1]] };
    if (this.#take(/\./)) return this.#set(this.#flags.includes('s') ? '[\\s\\S]' : '[^\\n]');
    if (this.#take(/\[/)) return this.#set(this.#bracket());
    const named = this.#namedClass();
    return named === undefined ? this.#literal(this.#character()) : this.#set(named);
  }

  #group(on: string | undefined, off: string | undefined): Regex {
    const outer = this.#flags;
    if (++this.#depth > DEEPEST) this.#fail('too many groups inside one another');
    this.#setFlags(on, off);
    const inner = this.#choice();
    if (!this.#take(/\)/)) this.#fail('a ( without its )');
    this.#flags = outer;
    this.#depth--;
    return inner;
  }

  #set(source: string): Regex {
    try {
      return { kind: 'set', set: setOf(source, this.#flags.includes('i')) };
    } catch (error) {
      if (error instanceof SyntaxError) this.#fail('a bad range or an unknown class');
      throw error;
    }
  }

  #literal(character: string): Regex {
    const code = character.codePointAt(0) ?? 0;
    return this.#flags.includes('i') ? this.#set(`[${escaped(character)}]`) : { kind: 'set', set: [[code, code]] };
  }

  /** The rest of a [class], in JavaScript's syntax. */
  #bracket(): string {
    let source = this.#take(/\^/) ? '[^' : '[';
    do {
      const posix = this.#take(/\[:(\^?)(\w+):\]/);
      const named = posix
        ? `[${posix[1]}${POSIX_CLASSES.get(posix[2]) ?? this.#fail('an unknown class')}]`
        : this.#namedClass();
      source += named ?? escaped(this.#character());
      if (named === undefined && this.#take(/-(?!\])/)) source += `-${escaped(this.#character())}`;
    } while (!this.#take(/\]/));
    return `${source}]`;
  }

  #namedClass(): string | undefined {
    const perl = this.#take(/\\([dswDSW])/)?.[1];
    if (perl) return `[${perl in PERL_CLASSES ? '' : '^'}${PERL_CLASSES[perl.toLowerCase()]}]`;
    const unicode = this.#take(/\\([pP])(?:(\w)|\{(\^?)(\w+)\})/);
    if (!unicode) return undefined;
    const [, letter, short, negation, name = short] = unicode;
    const property = /^([CLMNPSZ].?|Any)$/.test(name) ? name : `Script=${name}`;
    return `[${(letter === 'P') === (negation === '^') ? '' : '^'}\\p{${property}}]`;
  }

  #character(): string {
    const plain = this.#take(/([^\\])|\\([ -/:-@[-`{-~])/);
    if (plain) return plain[1] ?? plain[2];
    const control = this.#take(/\\([afnrtv])/);
    if (control) return CONTROLS[control[1]];
    const number = this.#take(/\\(?:(0[0-7]{0,2}|[1-7][0-7]{1,2})|x([\da-fA-F]{2})|x\{([\da-fA-F]+)\})/);
    if (!number) this.#fail(this.#sees(/$/) ? 'a [ without its ]' : 'an unknown escape');
    const code = number[1] ? parseInt(number[1], 8) : parseInt(number[2] ?? number[3], 16);
    return code > 0x10ffff ? this.#fail('a character beyond Unicode') : String.fromCodePoint(code);
  }
}

export function parseRegex(text: string): Regex {
  return new Parser(text).whole();
}
