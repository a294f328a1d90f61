/** Java's regular expressions, translated to JavaScript's. What has no equal there is refused. */
import { ScriptError } from '../../../errors.ts';
import { refusal } from './types.ts';

const SPACE = String.raw`\t-\r `;
const LINE_BREAK = String.raw`\n\r\x85\u2028\u2029`;
const WORD = String.raw`[\p{L}\p{Nd}_]`;
const END = String.raw`(?=(?:\r\n|[${LINE_BREAK}])?$)`;
/** With the flag m. */
const LINE_START = String.raw`(?:^|(?<=[${LINE_BREAK}])(?!(?<=\r)\n))(?!$)`;
const LINE_END = String.raw`(?:$|(?=[${LINE_BREAK}])(?!(?<=\r)\n))`;

/** The insides of a class. Java's are ASCII only. */
const POSIX_CLASSES = new Map(
  Object.entries({
    Lower: 'a-z',
    Upper: 'A-Z',
    ASCII: String.raw`\x00-\x7f`,
    Alpha: 'a-zA-Z',
    Digit: '0-9',
    Alnum: 'a-zA-Z0-9',
    Punct: String.raw`!-\/:-@\[-\x60\{-~`,
    Graph: '!-~',
    Print: ' -~',
    Blank: String.raw` \t`,
    Cntrl: String.raw`\x00-\x1f\x7f`,
    XDigit: '0-9a-fA-F',
    Space: SPACE,
  }),
);

const ESCAPED_CLASSES = new Map([
  [String.raw`\s`, SPACE],
  [String.raw`\S`, String.raw`\x00-\x08\x0e-\x1f!-\u{10ffff}`],
  [String.raw`\v`, String.raw`\n-\r\x85\u2028\u2029`],
]);

const ANCHORS = new Map([
  [String.raw`\A`, '^'],
  [String.raw`\z`, '$'],
  [String.raw`\Z`, END],
  [String.raw`\b`, `(?:(?<=${WORD})(?!${WORD})|(?<!${WORD})(?=${WORD}))`],
  [String.raw`\B`, `(?:(?<=${WORD})(?=${WORD})|(?<!${WORD})(?!${WORD}))`],
]);

const TOKEN = /\\Q[^]*?(?:\\E|$)|\\[pPx]\{[^}]*\}|\\[pP].|\\[^]|\[\^?\]?|\{\d+(?:,\d*)?\}|&&|[^]/gu;

function literal(text: string): string {
  return Array.from(text, (character) => `\\u{${character.codePointAt(0)!.toString(16)}}`).join('');
}

function translateEscape(token: string, inClass: boolean): string {
  const property = /^\\([pP])\{?(?:Is)?([^}]*)\}?$/.exec(token);
  const members = ESCAPED_CLASSES.get(token) ?? POSIX_CLASSES.get(property?.[2] ?? '');
  if (members !== undefined && token[1] !== 'P') return inClass ? members : `[${members}]`;
  if (members !== undefined && !inClass) return `[^${members}]`;
  if (property) return `\\${property[1]}{${property[2]}}`;
  if (token[1] === 'Q') return literal(token.slice(2).replace(/\\E$/, ''));
  if (token.startsWith('\\x{')) return `\\u${token.slice(2)}`;
  if (!inClass && ANCHORS.has(token)) return ANCHORS.get(token)!;
  return /^\\[a-zA-Z0-9]/.test(token) ? token : literal(token.slice(1));
}

function translate(pattern: string): RegExp {
  const [prefix = '', flags = ''] = /^\(\?([ims]+)\)/.exec(pattern) ?? [];
  let inClass = false;
  const source = pattern.slice(prefix.length).replace(TOKEN, (token) => {
    if (token[0] === '\\' && token.length > 1) return translateEscape(token, inClass);
    if (inClass && (token[0] === '[' || token === '&&')) throw refusal(`nested classes, as in /${pattern}/`);
    if (token[0] === '[') {
      inClass = true;
      return token.replace(']', '\\]');
    }
    if (inClass) {
      inClass = token !== ']';
      return token;
    }
    if (token === '.' && !flags.includes('s')) return `[^${LINE_BREAK}]`;
    if (token === '$') return flags.includes('m') ? LINE_END : END;
    if (token === '^' && flags.includes('m')) return LINE_START;
    return token === ']' || token === '}' ? literal(token) : token;
  });
  try {
    return new RegExp(source, `gu${['i', 's'].filter((flag) => flags.includes(flag)).join('')}`);
  } catch {
    throw refusal(`the regular expression /${pattern}/, or it is wrong`);
  }
}

const MOST_KEPT = 256;

/** Patterns may come from cells, so their number has no bound. */
function remembered<T>(make: (key: string) => T): (key: string) => T {
  const kept = new Map<string, T>();
  return (key) => {
    if (!kept.has(key)) {
      if (kept.size === MOST_KEPT) kept.clear();
      kept.set(key, make(key));
    }
    return kept.get(key)!;
  };
}

const searching = remembered(translate);
const wholly = remembered((pattern) => {
  const { source, flags } = searching(pattern);
  return new RegExp(`^(?:${source})$`, flags.slice(1));
});
const once = remembered((pattern) => new RegExp(searching(pattern), searching(pattern).flags.slice(1)));
const groupCount = remembered((pattern) => new RegExp(`${searching(pattern).source}|`, 'u').exec('')!.length - 1);

/** Java's replacement text as JavaScript's. */
function template(replacement: string, pattern: string): string {
  if (!replacement.includes('$') && !replacement.includes('\\')) return replacement;
  return replacement.replace(
    /\\([^])|\$\{(\w+)\}|\$(\d)(\d?)|[$\\]/g,
    (_, escaped?: string, name?: string, ...digits: string[]) => {
      if (escaped !== undefined) return escaped === '$' ? '$$' : escaped;
      if (name !== undefined) return `$<${name}>`;
      const groups = groupCount(pattern);
      const [group, rest] = Number(digits[0] + digits[1]) <= groups ? [digits[0] + digits[1], ''] : digits;
      if (!(Number(group) <= groups))
        throw new ScriptError(`the replacement "${replacement}" names no group of /${pattern}/`);
      return (Number(group) === 0 ? '$&' : `$${group.padStart(2, '0')}`) + rest;
    },
  );
}

export function matches(text: string, pattern: string): boolean {
  return wholly(pattern).test(text);
}

/** `replaceAll`, for many texts. */
export function replacer(pattern: string, replacement: string): (text: string) => string {
  const [expression, own] = [searching(pattern), template(replacement, pattern)];
  return (text) => text.replace(expression, own);
}

export function replaceAll(text: string, pattern: string, replacement: string): string {
  return replacer(pattern, replacement)(text);
}

export function replaceFirst(text: string, pattern: string, replacement: string): string {
  return text.replace(once(pattern), template(replacement, pattern));
}

/** At most `limit` pieces if that is positive. With 0, the empty pieces at the end are dropped. */
export function split(text: string, pattern: string, limit: number = 0): string[] {
  const pieces: string[] = [];
  let from = 0;
  for (const { 0: found, index } of text.matchAll(searching(pattern))) {
    if (limit > 0 && pieces.length === limit - 1) break;
    if (index + found.length > 0) pieces.push(text.slice(from, index));
    from = index + found.length;
  }
  if (pieces.length === 0) return [text];
  pieces.push(text.slice(from));
  return limit === 0 ? pieces.slice(0, pieces.findLastIndex((piece) => piece !== '') + 1) : pieces;
}
