/** The methods that a lambda of `map` may call. Nothing outside these tables can be reached. */
import { ScriptError } from '../../../errors.ts';
import { claimed } from '../../../memory.ts';
import { parseDouble } from '../../number-text.ts';
import { splitEntry } from '../../transform/metadata.ts';
import { stringHash } from './hash.ts';
import { porterStem } from './porter.ts';
import { matches, replaceAll, replaceFirst, split } from './regex.ts';
import {
  asText,
  checkIndex,
  exactLong,
  isAssignable,
  present,
  refusal,
  type Expression,
  type JavaType,
  type JavaValue,
} from './types.ts';

type Implementation = (...args: never[]) => JavaValue;

const character = String.fromCharCode;

function substring(text: string, start: number, end: number = text.length): string {
  return text.slice(checkIndex(start, checkIndex(end, text.length + 1) + 1), end);
}

function compare(a: string, b: string): number {
  let i = 0;
  while (i < a.length && a[i] === b[i]) i++;
  return i < a.length && i < b.length ? a.charCodeAt(i) - b.charCodeAt(i) : a.length - b.length;
}

function lastIndexOf(text: string, part: string, from: number = text.length): number {
  return from < 0 ? -1 : text.lastIndexOf(part, from);
}

/** Java's `trim` drops the control characters too, and no space beyond ASCII. */
function trim(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && text[start] <= ' ') start++;
  while (start < end && text[end - 1] <= ' ') end--;
  return text.slice(start, end);
}

function parseWhole(text: string, limit: number): number {
  if (/^[+-]?\d+$/.test(text) && Number(text) >= -limit && Number(text) < limit) return exactLong(Number(text));
  throw new ScriptError(`${JSON.stringify(text)} is not a whole number of that size`);
}

export function parseReal(text: string): number {
  const value = parseDouble(text);
  if (value === undefined) throw new ScriptError(`${JSON.stringify(text)} is not a number`);
  return value;
}

/** The share of all their characters that both texts have. */
function jaccard(a: string, b: string): number {
  const [left, right] = [new Set(split(a, '')), new Set(split(b, ''))];
  const shared = [...left].filter((each) => right.has(each)).length;
  return (1 / (left.size + right.size - shared)) * shared;
}

/** The edit distance in words. SystemDS divides it by the words of the longer text, not by those of the reference. */
function wordErrorRate(reference: string, hypothesis: string): number {
  const [wanted, heard] = [split(reference, ' '), split(hypothesis, ' ')];
  let distances = Array.from({ length: heard.length + 1 }, (_, j) => j);
  for (const word of wanted) {
    const next = [distances[0] + 1];
    heard.forEach((each, j) =>
      next.push(Math.min(next[j] + 1, distances[j + 1] + 1, distances[j] + Number(each !== word))),
    );
    distances = next;
  }
  const lengths = [wanted.length, heard.length];
  // Only a text of spaces has no words, and against that SystemDS does not divide.
  return distances[heard.length] / (lengths.includes(0) ? 1 : Math.max(...lengths));
}

function characterTest(members: RegExp): (code: number) => boolean {
  return (code) => members.test(character(code));
}

/**
 * By signature. A method without a class is String's, and takes the string first. `Object` stands for any value,
 * spelled out. Among overloads the first that fits is taken.
 */
const METHODS: Readonly<Record<string, Implementation>> = {
  'int length()': (s: string) => s.length,
  'boolean isEmpty()': (s: string) => s === '',
  'boolean isBlank()': (s: string) => s.trim() === '',
  'char charAt(int)': (s: string, i: number) => s.charCodeAt(checkIndex(i, s.length)),
  'int codePointAt(int)': (s: string, i: number) => s.codePointAt(checkIndex(i, s.length))!,
  'String substring(int)': substring,
  'String substring(int,int)': substring,
  'int indexOf(String)': (s: string, part: string) => s.indexOf(part),
  'int indexOf(String,int)': (s: string, part: string, from: number) => s.indexOf(part, from),
  'int indexOf(int)': (s: string, code: number) => s.indexOf(String.fromCodePoint(code)),
  'int indexOf(int,int)': (s: string, code: number, from: number) => s.indexOf(String.fromCodePoint(code), from),
  'int lastIndexOf(String)': lastIndexOf,
  'int lastIndexOf(String,int)': lastIndexOf,
  'int lastIndexOf(int)': (s: string, code: number) => lastIndexOf(s, String.fromCodePoint(code)),
  'int lastIndexOf(int,int)': (s: string, code: number, from: number) =>
    lastIndexOf(s, String.fromCodePoint(code), from),
  'boolean contains(String)': (s: string, part: string) => s.includes(part),
  'boolean startsWith(String)': (s: string, part: string) => s.startsWith(part),
  'boolean endsWith(String)': (s: string, part: string) => s.endsWith(part),
  'boolean equals(String)': (s: string, other: string) => s === other,
  'boolean equalsIgnoreCase(String)': (s: string, other: string) => s.toLowerCase() === other.toLowerCase(),
  'int compareTo(String)': compare,
  'int compareToIgnoreCase(String)': (s: string, other: string) => compare(s.toLowerCase(), other.toLowerCase()),
  'int hashCode()': stringHash,
  'String toString()': (s: string) => s,
  'String toLowerCase()': (s: string) => s.toLowerCase(),
  'String toUpperCase()': (s: string) => s.toUpperCase(),
  'String trim()': trim,
  'String strip()': (s: string) => s.trim(),
  'String concat(String)': (s: string, other: string) => claimed(s + other),
  'String repeat(int)': (s: string, count: number) => claimed(s.repeat(checkIndex(count, Infinity))),
  'String replace(String,String)': (s: string, old: string, by: string) => s.replaceAll(old, () => by),
  'String replace(char,char)': (s: string, old: number, by: number) => s.split(character(old)).join(character(by)),
  'String replaceAll(String,String)': replaceAll,
  'String replaceFirst(String,String)': replaceFirst,
  'boolean matches(String)': matches,
  'String[] split(String)': split,
  'String[] split(String,int)': split,
  'String String.valueOf(Object)': (s: string) => s,
  'String String.join(String,String[])': (glue: string, parts: string[]) => parts.map(String).join(glue),
  'String Arrays.toString(String[])': (parts: string[]) => `[${parts.map(String).join(', ')}]`,
  'int Integer.parseInt(String)': (s: string) => parseWhole(s, 2 ** 31),
  'int Integer.valueOf(String)': (s: string) => parseWhole(s, 2 ** 31),
  'String Integer.toString(int)': String,
  'long Long.parseLong(String)': (s: string) => parseWhole(s, 2 ** 63),
  'long Long.valueOf(String)': (s: string) => parseWhole(s, 2 ** 63),
  'double Double.parseDouble(String)': parseReal,
  'double Double.valueOf(String)': parseReal,
  'boolean Double.isNaN(double)': Number.isNaN,
  'float Float.parseFloat(String)': (s: string) => Math.fround(parseReal(s)),
  'boolean Boolean.parseBoolean(String)': (s: string) => s.toLowerCase() === 'true',
  'boolean Character.isDigit(char)': characterTest(/\p{Nd}/u),
  'boolean Character.isLetter(char)': characterTest(/\p{L}/u),
  'boolean Character.isLetterOrDigit(char)': characterTest(/[\p{L}\p{Nd}]/u),
  'boolean Character.isUpperCase(char)': characterTest(/\p{Uppercase}/u),
  'boolean Character.isLowerCase(char)': characterTest(/\p{Lowercase}/u),
  ...Object.fromEntries(
    ['int', 'long', 'float', 'double'].flatMap((type): [string, Implementation][] => [
      [`${type} Math.abs(${type})`, Math.abs],
      [`${type} Math.min(${type},${type})`, Math.min],
      [`${type} Math.max(${type},${type})`, Math.max],
    ]),
  ),
  ...Object.fromEntries(
    (['floor', 'ceil', 'sqrt', 'exp', 'log', 'log10'] as const).map((name) => [
      `double Math.${name}(double)`,
      Math[name],
    ]),
  ),
  'double Math.pow(double,double)': Math.pow,
  'long Math.round(double)': (value: number) => exactLong(Math.round(value) || 0),
  // SystemDS's own, which its scripts call.
  'String[] UtilFunctions.splitRecodeEntry(String)': splitEntry,
  'int UtilFunctions.getAsciiAtIdx(String,int)': (s: string, i: number) => s.charCodeAt(i - 1) || 0,
  'double UtilFunctions.jaccardSim(String,String)': jaccard,
  'double UtilFunctions.getWordErrorRate(String,String)': wordErrorRate,
  'String PorterStemmer.stem(String)': porterStem,
};

const OVERLOADS = Object.entries(METHODS).map(([signature, run]) => {
  const [type, name, ...parameters] = signature.match(/[^ (,)]+/g)!;
  return {
    type: type as JavaType,
    name,
    parameters: name.includes('.') ? parameters : ['String', ...parameters],
    run: run as (...args: JavaValue[]) => JavaValue,
  };
});

/** `name` is `Class.method`, or the bare name of a method of the first operand. */
export function methodCall(name: string, operands: readonly Expression[]): Expression {
  const method = OVERLOADS.find(
    ({ name: candidate, parameters }) =>
      candidate === name &&
      parameters.length === operands.length &&
      parameters.every((type, i) => type === 'Object' || isAssignable(operands[i].type, type)),
  );
  if (!method) {
    const types = operands.map(({ type }) => type);
    throw refusal(`the method ${name.includes('.') ? name : `${types.shift()}.${name}`}(${types.join(', ')})`);
  }
  const runs = operands.map((operand, i) => (method.parameters[i] === 'Object' ? asText(operand) : operand).run);
  return { type: method.type, run: (args) => method.run(...runs.map((run) => present(run(args)))) };
}
