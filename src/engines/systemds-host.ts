import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import fs from 'node:fs';
import type { Socket } from 'node:net';
import path from 'node:path';
import readline from 'node:readline';
import { ScriptError } from '../errors.ts';
import { packageFile } from '../package-files.ts';
import { temporaryFolder } from '../temporary-folder.ts';
import type { RunOptions } from './engine.ts';
import { failureOf, scriptErrorOf, type ScriptNames } from './systemds-errors.ts';
import { findSystemds, javaCommand, javaMissing } from './systemds-install.ts';

/** Files that Hadoop and log4j look for on the class path. */
const settings = {
  'core-site.xml':
    '<configuration><property><name>fs.file.impl</name><value>SystemdsHost$UncheckedFiles</value></property></configuration>',
  'log4j.properties': 'log4j.rootLogger=OFF',
};

function javaArguments(classPath: readonly string[], folder: string): string[] {
  return [
    '--add-modules=jdk.incubator.vector',
    '-XX:+UseParallelGC',
    '-XX:MaxRAMPercentage=50',
    '-XX:-UsePerfData',
    // Else an exception that has been thrown often loses its message.
    '-XX:-OmitStackTraceInFastThrow',
    `-XX:ErrorFile=${path.join(folder, 'crash.log')}`,
    `-Djava.io.tmpdir=${folder}`,
    '-Dfile.encoding=UTF-8',
    '-Duser.language=en',
    '-Duser.country=US',
    '-cp',
    [folder, ...classPath].join(path.delimiter),
    'org.codehaus.janino.SimpleCompiler',
    packageFile('src/engines/SystemdsHost.java'),
    'SystemdsHost',
    folder,
  ];
}

interface Request {
  readonly print: (line: string) => void;
  readonly end: (kind: string, fields: string[]) => void;
  readonly fail: (error: unknown) => void;
}

/** One JVM that runs SystemdsHost.java, which describes the protocol. It takes one script at a time. */
export class SystemdsHost {
  readonly workingFolder = process.cwd();
  /** For temporary files. It goes when the JVM does. */
  readonly folder: string;
  #usable = true;
  #request: Request | undefined;
  #log = '';
  readonly #java: ChildProcessWithoutNullStreams;
  readonly #closed: Promise<void>;

  constructor() {
    const classPath = findSystemds();
    const temporary = temporaryFolder();
    this.folder = path.resolve(temporary.path);
    for (const [name, text] of Object.entries(settings)) fs.writeFileSync(path.join(this.folder, name), text);
    // On Linux, Java takes the encoding of file names from the locale.
    const env = process.platform === 'linux' ? { ...process.env, LC_ALL: 'C.UTF-8' } : process.env;
    this.#java = spawn(javaCommand(), javaArguments(classPath, this.folder), { env, windowsHide: true });

    readline.createInterface({ input: this.#java.stdout }).on('line', (line) => this.#receive(line));
    this.#java.stderr.setEncoding('utf8').on('data', (text: string) => this.#note(text));
    // A write fails when the JVM has died, and 'close' reports that.
    this.#java.stdin.on('error', () => {});
    this.#java.on('error', () => this.#request?.fail(javaMissing()));
    this.#closed = new Promise((resolve) => {
      this.#java.on('close', (status, signal) => {
        this.#usable = false;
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
    const request = [script, options.stats ? 'stats' : '', ...values];
    this.#keepNodeAlive(true);
    try {
      const [kind, fields] = await new Promise<[string, string[]]>((resolve, reject) => {
        const fail = (error: unknown): void => {
          this.#usable = false;
          this.#request = undefined;
          this.#java.stdin.end();
          reject(error);
        };
        this.#request = { print: options.print ?? console.log, end: (...reply) => resolve(reply), fail };
        this.#java.stdin.write(`${request.map((field) => Buffer.from(field).toString('base64')).join(' ')}\n`);
      });
      if (kind === 'done') return options.stats?.(fields[0].trimEnd());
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
    const impatience = setTimeout(() => this.#java.kill('SIGKILL'), 5000);
    await this.#closed;
    clearTimeout(impatience);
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
    if (/jdk\.incubator\.vector not found|Unrecognized option|UnsupportedClassVersion/.test(this.#log)) {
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
