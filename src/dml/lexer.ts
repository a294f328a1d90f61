import { claimHeap } from '../memory.ts';
import { errorAt } from './diagnostics.ts';
import type { Source } from './syntax.ts';

type TokenKind = 'name' | 'number' | 'string' | 'argument' | 'symbol' | 'end';

/** The only names that hold a dot. */
const DOTTED = [
  String.raw`as\.(?:scalar|matrix|frame|list|double|integer|logical|boolean)`,
  String.raw`(?:index|empty)\.return|lower\.(?:tail|tri)|upper\.tri|is\.(?:nan|na|infinite)`,
].join('|');

const NAME = new RegExp(String.raw`${DOTTED}|[A-Za-z]\w*(?:::[A-Za-z]\w*)?`, 'y');
const NUMBER = /(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?[lL]?/y;
const ARGUMENT = /\$(?:[A-Za-z]\w*|\d+)/y;
const SYMBOL = /%\*%|%\/%|%%|<-|[<>=!+]=|&&|\|\||[-+*/^<>=!&|()[\]{},;:]/y;
const PATTERNS: readonly (readonly [TokenKind, RegExp])[] = [
  ['name', NAME],
  ['symbol', SYMBOL],
  ['number', NUMBER],
  ['argument', ARGUMENT],
];

/** What a token becomes in the syntax tree. */
const BYTES_A_TOKEN = 100;

const ESCAPES: Readonly<Record<string, string>> = { b: '\b', t: '\t', n: '\n', f: '\f', r: '\r', '"': '"', "'": "'" };

/** As in SystemDS, a doubled backslash stays doubled, and its second half may still start an escape. */
export function unescaped(text: string): string {
  return text.includes('\\') ? text.replace(/\\([btnfr"'])/g, (_, letter: string) => ESCAPES[letter]) : text;
}

/** Reads one token at a time, so that a long script never exists as a list of tokens. */
export class Lexer {
  readonly source: Source;
  kind: TokenKind = 'end';
  /** The token as written; a string keeps its quotes. */
  text = '';
  at = 0;

  constructor(source: Source) {
    this.source = source;
    this.seek(source.text.startsWith('\uFEFF') ? 1 : 0);
  }

  /** Returns the current token's text and moves on. */
  next(): string {
    const { text } = this;
    this.seek(this.at + text.length);
    return text;
  }

  /** The text of the token after the current one. */
  peek(): string {
    const { kind, text, at } = this;
    this.next();
    const following = this.text;
    this.kind = kind;
    this.text = text;
    this.at = at;
    return following;
  }

  protected seek(from: number): void {
    const { text } = this.source;
    const at = this.skipBlanks(from);
    this.at = at;
    if (at >= text.length) return this.take('end', at);
    if (text[at] === '"' || text[at] === "'") return this.take('string', this.stringEnd(at));
    for (const [kind, pattern] of PATTERNS) {
      pattern.lastIndex = at;
      if (pattern.test(text)) return this.take(kind, pattern.lastIndex);
    }
    const character = String.fromCodePoint(text.codePointAt(at) ?? 0);
    const hint = '._'.includes(character) ? '; a name starts with a letter and has only letters, digits and _' : '';
    throw errorAt(this.source, at, `unexpected character ${JSON.stringify(character)}${hint}`);
  }

  private take(kind: TokenKind, end: number): void {
    claimHeap(BYTES_A_TOKEN);
    this.kind = kind;
    this.text = this.source.text.slice(this.at, end);
  }

  private skipBlanks(from: number): number {
    const { text } = this.source;
    for (let at = from; ;) {
      const character = text[at];
      if (character === ' ' || character === '\n' || character === '\t' || character === '\r') {
        at++;
      } else if (character === '.' && text[at - 1] === ')' && /\s/.test(text[at + 1] ?? ' ')) {
        // SystemDS passes over stray characters, and one of its own scripts ends a statement with a full stop.
        at++;
      } else if (character === '#') {
        at = text.indexOf('\n', at);
        if (at < 0) return text.length;
      } else if (character === '/' && text[at + 1] === '*') {
        const end = text.indexOf('*/', at + 2);
        if (end < 0) throw errorAt(this.source, at, 'this comment has no closing */');
        at = end + 2;
      } else {
        return at;
      }
    }
  }

  private stringEnd(start: number): number {
    const { text } = this.source;
    for (let end = text.indexOf(text[start], start + 1); end >= 0; end = text.indexOf(text[start], end + 1)) {
      let backslashes = 0;
      while (text[end - 1 - backslashes] === '\\') backslashes++;
      if (backslashes % 2 === 0) return end + 1;
    }
    throw errorAt(this.source, start, 'this string has no closing quote');
  }
}
