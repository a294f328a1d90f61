/** Where the user's program made each step, so that an error in the script can point there. */
import { dirname, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { ScriptError } from '../../errors.ts';

/** V8 formats the stack only when it is read, so noting one costs little. */
export interface Caller {
  readonly stack?: string;
}

const FOLDER = dirname(fileURLToPath(import.meta.url));
const OWN_FRAMES = [FOLDER + sep, `${pathToFileURL(FOLDER).href}/`];
/** Our own calls take up to about ten frames. */
const FRAMES_NOTED = 24;

export function currentCaller(): Caller {
  const caller = {};
  const limit = Error.stackTraceLimit;
  // `Reflect.set` does not throw where the built-in objects are frozen.
  Reflect.set(Error, 'stackTraceLimit', FRAMES_NOTED);
  Error.captureStackTrace(caller);
  Reflect.set(Error, 'stackTraceLimit', limit);
  return caller;
}

function framesOf(caller: Caller | undefined): string[] {
  const frames = typeof caller?.stack === 'string' ? caller.stack.split('\n').slice(1) : [];
  const first = frames.findIndex(
    (frame) => /:\d+:\d+\)?$/.test(frame) && !OWN_FRAMES.some((own) => frame.includes(own)),
  );
  return first < 0 ? [] : frames.slice(first);
}

/** `file:line:column`, from `at name (file:line:column)` or `at file:line:column`. */
function placeIn(frame: string): string {
  const place = /^\s*at (?:.*? \((.*)\)|(?:async )?(.*))$/.exec(frame)?.slice(1).find(Boolean) ?? frame;
  return place.startsWith('file:') ? fileURLToPath(place) : place;
}

/** The error of a failed script, with the caller's place for each line of script.dml, and the caller's stack. */
export function atCaller(message: string, callerOfLine: (line: number) => Caller | undefined): ScriptError {
  let stack: string[] = [];
  const located = message.replace(/(?<![\w/\\.-])script\.dml:(\d+)(?::\d+)?(?![\d-])/g, (written, line: string) => {
    const frames = framesOf(callerOfLine(Number(line)));
    if (stack.length === 0) stack = frames;
    return frames.length > 0 ? placeIn(frames[0]) : written;
  });
  const error = new ScriptError(located);
  if (stack.length > 0) error.stack = [`${error.name}: ${located}`, ...stack].join('\n');
  return error;
}
