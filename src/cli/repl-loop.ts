/** Reads DML from a terminal or a pipe, and runs each input once it is whole. */
import { readdirSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { runInNewContext } from 'node:vm';
import { SourceError } from '../dml/diagnostics.ts';
import { readSource } from '../dml/modules.ts';
import { parse, parseInteractive } from '../dml/parser.ts';
import type { Script } from '../dml/syntax.ts';
import { checkEngineOptions, type EngineOptions } from '../engines/index.ts';
import { InteractiveEngine } from '../engines/interactive.ts';
import { InputError, messageOf, ScriptError } from '../errors.ts';
import { suggestion } from '../suggestion.ts';
import { HISTORY_SIZE, readHistory, writeHistory } from './repl-history.ts';
import { columns, print, printError } from './terminal.ts';

export interface ReplFlags extends EngineOptions {
  readonly nvargs?: Readonly<Record<string, string>>;
}

interface Streams {
  readonly input: NodeJS.ReadableStream & { isTTY?: boolean; setRawMode?: (raw: boolean) => unknown };
  readonly output: NodeJS.WritableStream & { isTTY?: boolean; columns?: number };
}

const HELP = [
  ['X', 'Shows a value. Any expression does.'],
  ['?lm', "Shows a function's parameters, and what is written above it."],
  ['.vars', 'Lists the variables.'],
  ['.load file.dml', 'Runs a script here.'],
  ['.exit', 'Leaves, as Ctrl+D does. Ctrl+C drops the input, or stops what is running.'],
];
const COMMANDS = ['.help', '.vars', '.load', '.exit'];
const KEYWORDS = ['else', 'for', 'function', 'if', 'ifdef', 'parfor', 'return', 'source', 'while', 'TRUE', 'FALSE'];
const USUAL_WIDTH = 100;

/** Whether more lines could mend it. */
function isUnfinished(error: unknown, text: string): boolean {
  return error instanceof SourceError && (error.at >= text.trimEnd().length || error.reason.includes('has no closing'));
}

function pathsAfter(start: string): string[] {
  const folder = start.slice(0, start.lastIndexOf('/') + 1);
  try {
    const entries = readdirSync(folder || '.', { withFileTypes: true });
    return entries.map((entry) => folder + entry.name + (entry.isDirectory() ? '/' : ''));
  } catch {
    // No such folder, and so nothing to offer.
    return [];
  }
}

/** Within quotes and after `.load` it completes a path, and elsewhere a name. */
function completions(line: string, engine: InteractiveEngine): [candidates: string[], start: string] {
  const path = /^\.load\s+(.*)$/.exec(line)?.[1] ?? /^(?:[^"]*"[^"]*")*[^"]*"([^"]*)$/.exec(line)?.[1];
  const start = path ?? /[\w.]*(?:::\w*)?$/.exec(line)![0];
  const all = path === undefined ? [...engine.names(), ...KEYWORDS, ...COMMANDS] : pathsAfter(path);
  return [all.filter((candidate) => candidate.startsWith(start)).sort(), start];
}

function helpOn(name: string, engine: InteractiveEngine): string {
  const signature = engine.signatureOf(name);
  if (!signature) throw new ScriptError(`undefined function "${name}"${suggestion(name, engine.names())}`);
  const written = engine.definitionOf(name);
  if (!written) {
    const parameters = signature.parameters?.map((each) => (each.optional ? `[${each.name}]` : each.name));
    return `${name}(${parameters?.join(', ') ?? '...'})`;
  }
  const { text } = written.module.script.source;
  const { at } = written.definition;
  const above = text.slice(0, at).split('\n').slice(0, -1);
  const comment = above.slice(above.findLastIndex((line) => !line.startsWith('#')) + 1);
  return [...comment, text.slice(at, text.indexOf('{', at)).trimEnd()].join('\n');
}

class Repl {
  failed = false;
  /** The lines of an input that is not yet whole. */
  pending = '';
  private inputs = 0;
  private readonly engine: InteractiveEngine;
  private readonly streams: Streams;
  private readonly isTerminal: boolean;

  constructor(engine: InteractiveEngine, streams: Streams, isTerminal: boolean) {
    this.engine = engine;
    this.streams = streams;
    this.isTerminal = isTerminal;
  }

  /** False once the user has asked to leave. */
  take(line: string): boolean {
    // From a pipe, an `else` may follow on the next line, as it may in a script.
    if (this.pending !== '' && !/^\s*(else\b|#|$)/.test(line)) this.attempt(() => this.runPending('if whole'));
    const [, command, operand] = (this.pending === '' && /^\s*(\?|\.[a-z]+\b)\s*(.*?)\s*$/.exec(line)) || [];
    if (command === '.exit') return false;
    if (command === undefined) this.pending += `${line}\n`;
    this.attempt(() => (command === undefined ? this.runPending('if closed') : this.command(command, operand)));
    return true;
  }

  finish(): void {
    this.attempt(() => this.runPending('now'));
  }

  load(file: string): void {
    this.attempt(() => this.run(parse(readSource(file))));
  }

  private attempt(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.failed = true;
      printError(`error: ${messageOf(error)}`);
    }
  }

  private command(command: string, operand: string): void {
    if (command === '.load') return this.load(operand.replace(/^"(.*)"$/, '$1'));
    if (command === '.vars') return columns(this.engine.variables()).forEach((line) => print(line));
    if (command === '?' && operand !== '') return print(helpOn(operand, this.engine));
    if (command === '.help' || command === '?') return print(columns(HELP).join('\n'));
    throw new InputError(`${command} is no command${suggestion(command, COMMANDS) || '; see .help'}`);
  }

  private runPending(when: 'if closed' | 'if whole' | 'now'): void {
    const text = this.pending;
    let script: Script;
    try {
      script = parseInteractive({ path: `input ${this.inputs + 1}`, text });
    } catch (error) {
      if (when !== 'now' && isUnfinished(error, text)) return;
      this.pending = '';
      throw error;
    }
    if (when === 'if closed' && !this.isTerminal && script.body.at(-1)?.kind === 'if') return;
    this.pending = '';
    if (text.trim() !== '') this.inputs++;
    this.run(script);
  }

  private run(script: Script): void {
    const { input, output } = this.streams;
    const work = (): void => this.engine.run(script, output.columns || USUAL_WIDTH);
    if (!this.isTerminal) return work();
    // Only outside raw mode is Ctrl+C a signal, and only `vm` can break into code that never yields.
    input.setRawMode?.(false);
    try {
      runInNewContext('work()', { work }, { breakOnSigint: true, displayErrors: false });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ERR_SCRIPT_EXECUTION_INTERRUPTED') throw error;
      this.engine.recover();
      printError('\nInterrupted. The variables are as they were before that statement.');
    } finally {
      input.setRawMode?.(true);
    }
  }
}

/** Gives the exit status, which is 1 if an input from a pipe failed. */
export async function repl(
  script: string | undefined,
  flags: ReplFlags,
  streams: Streams = { input: process.stdin, output: process.stdout },
): Promise<number> {
  checkEngineOptions(flags);
  if (script !== undefined) readSource(script);
  const terminal = streams.input.isTTY === true && streams.output.isTTY === true;
  const engine = new InteractiveEngine({ nvargs: flags.nvargs, print }, flags);
  const state = new Repl(engine, streams, terminal);
  const lines = createInterface({
    input: streams.input,
    terminal,
    ...(terminal && { output: streams.output, history: readHistory(), historySize: HISTORY_SIZE }),
    completer: (line: string) => completions(line, engine),
  });
  let closed = false;
  const prompt = (): void => {
    lines.setPrompt(state.pending === '' ? 'dml> ' : '...  ');
    if (terminal && !closed) lines.prompt();
  };
  lines.on('history', writeHistory).on('close', () => (closed = true));
  lines.on('SIGINT', () => {
    state.pending = '';
    lines.write(null, { ctrl: true, name: 'e' });
    lines.write(null, { ctrl: true, name: 'u' });
    streams.output.write('\n');
    prompt();
  });
  try {
    if (terminal) print('Type DML, or .help.');
    if (script !== undefined) state.load(script);
    prompt();
    for await (const line of lines) {
      if (!state.take(line)) break;
      prompt();
    }
    if (!terminal) state.finish();
    else if (closed) streams.output.write('\n');
    return state.failed && !terminal ? 1 : 0;
  } finally {
    lines.close();
    engine.close();
  }
}
