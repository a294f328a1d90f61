/** JSON as SystemDS reads it in .mtd files and specifications: quotes may be single or absent, and comments are allowed. */
import { InputError } from '../errors.ts';

const DEEPEST = 100;

const GAP = /(?:\s+|\/\/.*|\/\*[^]*?\*\/)?/y;
/** A word without quotes ends at punctuation, a comment or the end of its line. */
const BARE_END = /["{}[\]:,\n]|\/[/*]|$/g;
const ESCAPE = /\\(?:u([\da-f]{4})|x([\da-f]{2})|([^]))/gi;
const ESCAPED: Readonly<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };

function unescaped(text: string): string {
  return text.replace(ESCAPE, (whole, wide?: string, narrow?: string, character?: string) => {
    if (character === undefined) return String.fromCharCode(parseInt((wide ?? narrow)!, 16));
    return ESCAPED[character] ?? (`"'\\/`.includes(character) ? character : whole);
  });
}

function valueOfWord(word: string): unknown {
  if (/^(?:true|false)$/i.test(word)) return word.toLowerCase() === 'true';
  if (word === 'null') return null;
  // Whole numbers are spelled as in Java.
  if (/^-?0[0-7]+$/.test(word)) return parseInt(word, 8);
  if (/^-?0x[\da-f]+$/i.test(word)) return parseInt(word, 16);
  return /^-?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i.test(word) ? Number(word) : word;
}

class Reader {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
  }

  /** The next character that is no space and in no comment. */
  peek(): string | undefined {
    for (let from = -1; from < this.#at;) {
      from = GAP.lastIndex = this.#at;
      this.#at += GAP.exec(this.#text)![0].length;
    }
    return this.#text[this.#at];
  }

  value(depth = 0): unknown {
    if (depth > DEEPEST) throw this.#fault('less nesting');
    if (this.#takes('[')) return this.#items(']', () => this.value(depth + 1));
    if (!this.#takes('{')) return this.#quoted() ?? valueOfWord(this.#word('a value'));
    const entries = this.#items('}', () => {
      const key = this.#quoted() ?? this.#word('a name');
      if (!this.#takes(':')) throw this.#fault('":"');
      return [key, this.value(depth + 1)] as const;
    });
    return Object.fromEntries(entries);
  }

  #items<T>(close: string, item: () => T): T[] {
    const items: T[] = [];
    while (!this.#takes(close)) {
      items.push(item());
      if (!this.#takes(',') && this.peek() !== close) throw this.#fault(`"," or "${close}"`);
    }
    return items;
  }

  #takes(mark: string): boolean {
    const found = this.peek() === mark;
    if (found) this.#at++;
    return found;
  }

  #quoted(): string | undefined {
    const quote = this.peek();
    if (quote !== '"' && quote !== "'") return undefined;
    const start = this.#at + 1;
    let end = start;
    while (end < this.#text.length && this.#text[end] !== quote) end += this.#text[end] === '\\' ? 2 : 1;
    if (end >= this.#text.length) throw this.#fault('a closing quote');
    this.#at = end + 1;
    return unescaped(this.#text.slice(start, end));
  }

  #word(wanted: string): string {
    BARE_END.lastIndex = this.#at;
    const word = this.#text.slice(this.#at, BARE_END.exec(this.#text)!.index).trimEnd();
    if (word === '') throw this.#fault(wanted);
    this.#at += word.length;
    return word;
  }

  #fault(wanted: string): InputError {
    const line = this.#text.slice(0, this.#at).split('\n').length;
    const [rest] = this.#text.slice(this.#at, this.#at + 30).split('\n');
    return new InputError(`it is not valid JSON: line ${line} needs ${wanted} at ${rest === '' ? 'its end' : rest}`);
  }
}

/** The object at the start of a text. As in SystemDS, whatever follows it is not read. */
export function parseLooseObject(text: string): Record<string, unknown> {
  const reader = new Reader(text);
  if (reader.peek() !== '{') throw new InputError('it must hold one JSON object');
  return reader.value() as Record<string, unknown>;
}
