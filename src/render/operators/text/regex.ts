// A model's regular expressions, respelled so that Java and JavaScript both give them RE2's meaning.
import { InputError } from '../../../errors.ts';
import { automatonOf } from './automaton.ts';
import { backtrackingPattern } from './automaton-pattern.ts';
import { classOf, EVERY_CHARACTER, overlap, without } from './character-sets.ts';
import type { CharacterSet } from './character-sets.ts';
import { parseRegex } from './regex-parser.ts';
import type { Anchor, Regex } from './regex-parser.ts';

/** Ends each piece of a string that `split_words` is to cut. */
export const MARK = '\uffff';
export const ANY = '[\\s\\S]';

const WORD = '[0-9A-Za-z_]';

function anchorText(anchor: Anchor, marks: string): string {
  const inText = marks === '' ? ANY : `[^${marks}]`;
  return {
    start: `(?<!${inText})`,
    end: `(?!${inText})`,
    'line start': `(?<![^\\n${marks}])`,
    'line end': `(?![^\\n${marks}])`,
    boundary: `(?:(?<=${WORD})(?!${WORD})|(?<!${WORD})(?=${WORD}))`,
    'no boundary': `(?:(?<=${WORD})(?=${WORD})|(?<!${WORD})(?!${WORD}))`,
  }[anchor];
}

/** With `inPieces`, each piece between marks counts as a string of its own. */
function spelled(regex: Regex, inPieces: boolean): string {
  switch (regex.kind) {
    case 'set':
      return classOf(inPieces ? without(regex.set, MARK.charCodeAt(0)) : regex.set);
    case 'anchor':
      return anchorText(regex.anchor, inPieces ? MARK : '');
    case 'sequence':
      return regex.parts.map((part) => spelled(part, inPieces)).join('');
    case 'choice':
      return `(?:${regex.parts.map((part) => spelled(part, inPieces)).join('|')})`;
    case 'repeat': {
      const body = spelled(regex.body, inPieces);
      return `${regex.body.kind === 'set' ? body : `(?:${body})`}{${regex.min},${regex.max < Infinity ? regex.max : ''}}`;
    }
  }
}

function shortestLength(regex: Regex): number {
  if (regex.kind === 'set' || regex.kind === 'anchor') return Number(regex.kind === 'set');
  if (regex.kind === 'repeat') return regex.min * shortestLength(regex.body);
  return regex.parts
    .map(shortestLength)
    .reduce((a, b) => (regex.kind === 'choice' ? Math.min(a, b) : a + b), regex.kind === 'choice' ? Infinity : 0);
}

const mayBeEmpty = (regex: Regex): boolean => shortestLength(regex) === 0;

/** The characters that can come first, if one of `next` comes after the match. */
function firsts(regex: Regex, next: CharacterSet): CharacterSet {
  switch (regex.kind) {
    case 'set':
      return regex.set;
    case 'anchor':
      return next;
    case 'sequence':
      return regex.parts.reduceRight((after, part) => firsts(part, after), next);
    case 'choice':
      return [...regex.parts.flatMap((part) => firsts(part, [])), ...(mayBeEmpty(regex) ? next : [])];
    case 'repeat':
      return [...firsts(regex.body, []), ...(mayBeEmpty(regex) ? next : [])];
  }
}

/** Whether the next character always tells which way to go. */
function isDecided(regex: Regex, next: CharacterSet): boolean {
  if (regex.kind === 'set' || regex.kind === 'anchor') return true;
  if (regex.kind === 'repeat') {
    const again = firsts(regex.body, []);
    const isClear = regex.min === regex.max || !(overlap(again, next) || mayBeEmpty(regex.body));
    return isClear && isDecided(regex.body, regex.max > 1 ? [...again, ...next] : next);
  }
  return regex.parts.every((part, i) => {
    const rest: Regex = { kind: regex.kind, parts: regex.parts.slice(i + 1) };
    if (regex.kind === 'sequence') return isDecided(part, firsts(rest, next));
    const hasRival = rest.parts.length > 0 && (mayBeEmpty(part) || overlap(firsts(part, next), firsts(rest, next)));
    return !hasRival && isDecided(part, next);
  });
}

/** Without choices, and with only single characters repeated, a greedy match is the longest. */
function isFlat(regex: Regex): boolean {
  if (regex.kind === 'sequence') return regex.parts.every(isFlat);
  return regex.kind === 'repeat' ? regex.body.kind === 'set' : regex.kind !== 'choice';
}

function fixedLength(regex: Regex): number {
  if (regex.kind === 'set') return 1;
  return regex.kind === 'sequence' ? regex.parts.reduce((total, part) => total + fixedLength(part), 0) : NaN;
}

/** The same pattern, with the first match that backtracking finds sure to be the longest, if that can be shown. */
function longestFirst(regex: Regex): Regex | undefined {
  if (isFlat(regex) || isDecided(regex, [])) return regex;
  if (regex.kind !== 'choice') return undefined;
  // A single character is never longer than another match, and plain words can be tried from the longest down.
  const [singles, others] = [true, false].map((single) =>
    regex.parts.filter((part) => (part.kind === 'set') === single),
  );
  const sorted = others.toSorted((a, b) => fixedLength(b) - fixedLength(a) || 0);
  const isSafe =
    others.every((part) => fixedLength(part) > 0) ||
    sorted.every((part, i) => {
      const later = firsts({ kind: 'choice', parts: sorted.slice(i + 1) }, []);
      return longestFirst(part) === part && !overlap(firsts(part, []), later);
    });
  return isSafe ? { kind: 'choice', parts: [...sorted, ...singles] } : undefined;
}

export function fullMatchPattern(text: string): string {
  return spelled(parseRegex(text), false);
}

/** Matches where `regex` can match without taking a character, and takes none. */
function emptyPart(regex: Regex): Regex {
  if (regex.kind === 'set') return { kind: 'set', set: [] };
  if (regex.kind === 'anchor') return regex;
  if (regex.kind === 'repeat') return regex.min === 0 ? { kind: 'sequence', parts: [] } : emptyPart(regex.body);
  return { kind: regex.kind, parts: regex.parts.map(emptyPart) };
}

/** For a search that wants the longest match at each place, if it has `least` characters, and never looks across a mark. */
function longestMatch(parsed: Regex, least: number, text: string): string {
  const reordered = shortestLength(parsed) >= least ? longestFirst(parsed) : undefined;
  if (reordered) return spelled(reordered, true);
  const automaton = automatonOf(parsed, least, MARK.charCodeAt(0));
  const pattern = automaton && backtrackingPattern(automaton);
  if (pattern !== undefined) return pattern;
  throw new InputError(
    `the pattern ${JSON.stringify(text)} may match in too many ways for DML to find the longest; start its alternatives with different characters`,
  );
}

export function tokenPattern(text: string, leastLength: number): string {
  return longestMatch(parseRegex(text), leastLength, text);
}

/** Where a separator matches nothing, onnxruntime takes the next character for it. */
export function separatorPattern(text: string): string {
  const parsed = parseRegex(text);
  if (!mayBeEmpty(parsed)) return longestMatch(parsed, 1, text);
  const next: Regex = { kind: 'sequence', parts: [emptyPart(parsed), { kind: 'set', set: EVERY_CHARACTER }] };
  return longestMatch({ kind: 'choice', parts: [parsed, next] }, 1, text);
}
