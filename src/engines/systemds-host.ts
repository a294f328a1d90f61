import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import type { Socket } from 'node:net';
import path from 'node:path';
import readline from 'node:readline';
import { ScriptError } from '../errors.ts';
import { temporaryFolder } from '../temporary-folder.ts';
import type { RunOptions } from './engine.ts';
import { failureOf, scriptErrorOf, type ScriptNames } from './systemds-errors.ts';
import { javaMissing } from './systemds-install.ts';
import type { Launcher } from './systemds-launch.ts';

/** Spark needs some seconds to stop its executors. */
const PATIENCE_MS = 15_000;

const live = new Set<SystemdsHost>();

/** For a process that is about to exit: ends every JVM, and leaves what it was asked unanswered. */
export async function abandonHosts(): Promise<void> {
  await Promise.all([...live].map((host) => host.abandon()));
}

interface Request {
  readonly print: (line: string) => void;
  readonly end: (kind: string, fields: string[]) => void;
  readonly fail: (error: unknown) => void;
}

/** One JVM that runs SystemdsHost.java, which describes the protocol. It takes one request at a time. */
export class SystemdsHost {
  readonly workingFolder = process.cwd();
  /** For temporary files. It goes when the JVM does. */
  readonly folder: string;
  #usable = true;
  #request: Request | undefined;
  #log = '';
  readonly #java: ChildProcessWithoutNullStreams;
  readonly #closed: Promise<void>;

  constructor(launcher: Launcher) {
    const temporary = temporaryFolder();
    this.folder = path.resolve(temporary.path);
    try {
      const { command, args, env } = launcher(this.folder);
      // On Linux, Java takes the encoding of file names from the locale.
      const locale = process.platform === 'linux' ? { LC_ALL: 'C.UTF-8' } : {};
      this.#java = spawn(command, args, { env: { ...process.env, ...locale, ...env }, windowsHide: true });
    } catch (error) {
      temporary.remove();
      throw error;
    }
    live.add(this);

    readline.createInterface({ input: this.#java.stdout }).on('line', (line) => this.#receive(line));
    this.#java.stderr.setEncoding('utf8').on('data', (text: string) => this.#note(text));
    // A write fails when the JVM has died, and 'close' reports that.
    this.#java.stdin.on('error', () => {});
    this.#java.on('error', () => this.#request?.fail(javaMissing()));
    this.#closed = new Promise((resolve) => {
      this.#java.on('close', (status, signal) => {
        this.#usable = false;
        live.delete(this);
        temporary.remove();
        this.#request?.fail(this.#deathError(signal ?? `status ${status}`));
        resolve();
      });
    });
    this.#keepNodeAlive(false);
  }

  get usable(): boolean {
    return this.#usable;
  }

  async run(script: string, options: RunOptions, names: ScriptNames): Promise<void> {
    const named = Object.entries(options.nvargs ?? {});
    const numbered = (options.args ?? []).map((value, i) => [String(i + 1), value]);
    const values = [...named, ...numbered].flatMap(([name, value]) => [`$${name}`, value]);
    const shared = (options.localFolders ?? []).map((name) => `$${name}`).join(' ');
    const report = await this.ask(
      ['run', script, (['stats', 'hybrid'] as const).filter((flag) => options[flag]).join(' '), shared, ...values],
      names,
      options.print,
    );
    options.stats?.(report.trimEnd());
  }

  async ask(request: readonly string[], names: ScriptNames, print: Request['print'] = console.log): Promise<string> {
    this.#keepNodeAlive(true);
    try {
      const [kind, fields] = await new Promise<[string, string[]]>((resolve, reject) => {
        const fail = (error: unknown): void => {
          this.#usable = false;
          this.#request = undefined;
          this.#java.stdin.end();
          reject(error);
        };
        this.#request = { print, end: (...reply) => resolve(reply), fail };
        this.#java.stdin.write(`${request.map((field) => Buffer.from(field).toString('base64')).join(' ')}\n`);
      });
      if (kind === 'done') return fields[0];
      // After one of Java's Errors, such as running out of memory or stack, its classes may be in any state.
      const failure = failureOf(fields);
      if (failure.causes.some(({ type }) => type.endsWith('Error'))) this.#usable = false;
      throw scriptErrorOf(failure, names);
    } finally {
      this.#request = undefined;
      this.#keepNodeAlive(false);
    }
  }

  async close(): Promise<void> {
    this.#usable = false;
    this.#keepNodeAlive(true);
    this.#java.stdin.end();
    const impatience = setTimeout(() => this.#java.kill('SIGKILL'), PATIENCE_MS);
    await this.#closed;
    clearTimeout(impatience);
  }

  abandon(): Promise<void> {
    this.#request = undefined;
    // Until the host runs, Spark's start-up reads no input.
    this.#java.kill('SIGTERM');
    return this.close();
  }

  #receive(line: string): void {
    const [mark, kind, ...encoded] = line.split(' ');
    if (mark !== '@host') return this.#note(`${line}\n`);
    const fields = encoded.map((field) => Buffer.from(field, 'base64').toString());
    try {
      if (kind === 'print') this.#request?.print(fields[0]);
      else this.#request?.end(kind, fields);
    } catch (error) {
      this.#request?.fail(error);
    }
  }

  #note(text: string): void {
    this.#log = (this.#log + text).slice(-4000);
  }

  #deathError(cause: string): Error {
    if (
      /jdk\.incubator\.vector not found|Unrecognized option|UnsupportedClassVersion|JAVA_HOME is not set/.test(
        this.#log,
      )
    ) {
      return javaMissing();
    }
    const lines = this.#log.split('\n').filter((line) => /^\S/.test(line) && !/^(WARNING|Picked up)/.test(line));
    return new ScriptError([`the JVM that ran SystemDS ended with ${cause}`, ...lines.slice(-4)].join('\n  '));
  }

  /** An idle JVM must not keep a program from ending. */
  #keepNodeAlive(wanted: boolean): void {
    const { stdin, stdout, stderr } = this.#java;
    for (const handle of [this.#java, ...([stdin, stdout, stderr] as Socket[])]) handle[wanted ? 'ref' : 'unref']();
  }
}
