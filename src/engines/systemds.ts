import fs from 'node:fs';
import path from 'node:path';
import type { Data, DataType } from '../data.ts';
import { InputError } from '../errors.ts';
import { readInput } from '../formats/files.ts';
import { portablePath } from '../paths.ts';
import { Turns } from '../turns.ts';
import type { Engine, LoadedFunction, RunOptions, ScriptOptions } from './engine.ts';
import { FOLDER_ARGUMENT, readResults, writeDriver } from './systemds-driver.ts';
import { SystemdsHost } from './systemds-host.ts';
import { singleNode, type Launcher } from './systemds-launch.ts';
import { withSizeGuards } from './systemds-sizes.ts';

export class SystemdsEngine implements Engine {
  readonly mistakesNoRows = true;
  readonly #launcher: Launcher;
  #host: SystemdsHost | undefined;
  readonly #turns = new Turns();

  constructor(launcher: Launcher) {
    this.#launcher = launcher;
  }

  async run(scriptPath: string, options: RunOptions = {}): Promise<void> {
    const source = { path: scriptPath, text: readInput(scriptPath).toString() };
    const guarded = options.warn && withSizeGuards(source);
    for (const { functionName, parameter, text } of guarded?.guards ?? []) {
      options.warn?.(
        `${scriptPath}: SystemDS would keep the first turn's size of ${parameter} in the function ${functionName}, which a loop calls. It runs here with \`${text}\` as its first statement; add that to run it elsewhere.`,
      );
    }
    await this.inTurn((host) => {
      const file = guarded?.guards.length ? path.join(host.folder, 'guarded.dml') : path.resolve(scriptPath);
      if (guarded?.guards.length) fs.writeFileSync(file, guarded.text);
      return host.run(file, options, { file, shown: scriptPath });
    });
  }

  async load(scriptPath: string, functionName: string, options: ScriptOptions = {}): Promise<LoadedFunction> {
    if (!/^[A-Za-z]\w*$/.test(functionName)) {
      throw new InputError(`${JSON.stringify(functionName)} is not the name of a DML function`);
    }
    const source = readInput(scriptPath);
    const call = (args: readonly Data[], resultTypes: readonly DataType[]): Promise<Data[]> =>
      this.inTurn(async (host) => {
        const folder = fs.mkdtempSync(path.join(host.folder, 'call-'));
        // The driver sources a copy, since the script's own path may be one that DML cannot spell.
        const copy = path.join(folder, 'script.dml');
        try {
          fs.writeFileSync(copy, source);
          const driver = writeDriver(folder, copy, functionName, args, resultTypes);
          const nvargs = { ...options.nvargs, [FOLDER_ARGUMENT]: portablePath(folder) };
          const localFolders = [...(options.localFolders ?? []), FOLDER_ARGUMENT];
          await host.run(driver, { ...options, nvargs, localFolders }, { file: copy, shown: scriptPath, driver });
          return readResults(folder, resultTypes);
        } finally {
          fs.rmSync(folder, { recursive: true, force: true });
        }
      });
    return { call, release: async () => {} };
  }

  async close(): Promise<void> {
    await this.#turns.take(async () => this.#host?.close());
  }

  /** Runs `work` after all earlier work, on a JVM that is alive and has our current folder. */
  protected inTurn<T>(work: (host: SystemdsHost) => Promise<T>): Promise<T> {
    return this.#turns.take(async () => {
      if (!this.#host?.usable || this.#host.workingFolder !== process.cwd()) {
        await this.#host?.close();
        this.#host = new SystemdsHost(this.#launcher);
      }
      return work(this.#host);
    });
  }
}

/** Apache SystemDS on this machine. One JVM starts with the first script and serves all that follow. */
export function systemdsEngine(): Engine {
  return new SystemdsEngine(singleNode);
}
