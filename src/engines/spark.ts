import { InputError } from '../errors.ts';
import { packageFile } from '../package-files.ts';
import type { Engine, Storage } from './engine.ts';
import { sparkSubmit, type SparkOptions } from './spark-launch.ts';
import { SystemdsEngine } from './systemds.ts';

const TABLES = 'src/engines/SparkTables.java';

class SparkEngine extends SystemdsEngine {
  readonly distributed = true;
  readonly storage: Storage = {
    qualify: (place) => this.#ask('qualify', place),
    kind: (place) => this.#ask('kind', place) as ReturnType<Storage['kind']>,
    sample: (place, file, part = 0) => this.#ask('sample', place, file, String(part)),
    put: (file, place) => this.#tell('put', place, file),
    scratch: () => this.inTurn((host) => host.ask(['scratch'], { file: '', shown: 'the scratch space' })),
    tables: (place, request) =>
      this.inTurn((host) => host.ask(['tables', packageFile(TABLES), ...request], { file: place, shown: place })),
    temporary: (place) => this.#tell('temporary', place),
    move: (from, to) => this.#tell('move', from, to),
  };

  async #tell(verb: keyof Storage, place: string, ...rest: string[]): Promise<void> {
    await this.#ask(verb, place, ...rest);
  }

  #ask(verb: keyof Storage, place: string, ...rest: string[]): Promise<string> {
    return this.inTurn((host) => host.ask([verb, place, ...rest], { file: place, shown: place }));
  }
}

/** Apache SystemDS as a Spark application, which starts with the first script and serves all that follow. */
export function sparkEngine(options: SparkOptions): Engine {
  const stray = Object.keys(options.conf ?? {}).find((name) => !/^(spark|sysds)\.[^=]+$/.test(name));
  if (stray !== undefined) {
    throw new InputError(`conf "${stray}" is unknown; Spark's properties begin with spark. and SystemDS's with sysds.`);
  }
  return new SparkEngine((folder) => sparkSubmit(folder, options));
}
