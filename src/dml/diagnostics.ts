import { ScriptError } from '../errors.ts';
import type { Source } from './syntax.ts';

const EXCERPT_WIDTH = 120;

function lineStart(text: string, at: number): number {
  return at === 0 ? 0 : text.lastIndexOf('\n', at - 1) + 1;
}

/** `path:line:column`, both counted from 1. */
export function place({ path, text }: Source, at: number): string {
  let line = 1;
  for (let i = text.indexOf('\n'); i >= 0 && i < at; i = text.indexOf('\n', i + 1)) line++;
  return `${path}:${line}:${at - lineStart(text, at) + 1}`;
}

/** Gives the line of an offset, from 1. For many offsets it is faster than `place`. */
export function lineFinder({ text }: Source): (at: number) => number {
  const ends = Array.from(text.matchAll(/\n/g), ({ index }) => index);
  return (at) => {
    let [low, high] = [0, ends.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (ends[middle] < at) low = middle + 1;
      else high = middle;
    }
    return low + 1;
  };
}

/** The source line with a mark under `at`. A line may hold a whole matrix, so only the part around `at` is shown. */
function excerpt({ text }: Source, at: number): string {
  const start = Math.max(lineStart(text, at), at - EXCERPT_WIDTH / 2 - 20);
  const shown = text.slice(start, start + EXCERPT_WIDTH).split(/\r?\n/)[0];
  return `  ${shown}\n  ${shown.slice(0, at - start).replace(/[^\t]/g, ' ')}^`;
}

export function describeFault(source: Source, at: number, message: string): string {
  return `${place(source, at)}: ${message}\n${excerpt(source, at)}`;
}

/** A fault at one place, with the parts of its message for those whose text was made from another file. */
export class SourceError extends ScriptError {
  readonly at: number;
  readonly reason: string;

  constructor(source: Source, at: number, reason: string) {
    super(describeFault(source, at, reason));
    this.at = at;
    this.reason = reason;
  }
}

export function errorAt(source: Source, at: number, message: string): ScriptError {
  return new SourceError(source, at, message);
}
