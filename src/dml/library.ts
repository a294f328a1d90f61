import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { packageFile } from '../package-files.ts';
import { suggestion } from '../suggestion.ts';
import {
  linkModule,
  readSource,
  type ApacheScripts,
  type Importer,
  type Module,
  type UserFunction,
} from './modules.ts';

/** Whose algorithms come first: those that ship with this package, or those of an installed Apache SystemDS. */
export type AlgorithmChoice = 'bundled' | 'apache';

/** A function that scripts call as if it were built in. */
export interface Algorithm {
  readonly main: UserFunction;
  /** Stands in for `main` when the first argument is a scalar. */
  readonly ofScalar?: UserFunction;
}

export interface LibrarySnapshot {
  readonly modules: ReadonlyMap<string, Module>;
  readonly algorithms: ReadonlyMap<string, Algorithm | undefined>;
}

/** The path of each algorithms/<family>/<name>.dml by its name. Folders named `shared` hold private functions. */
export function bundledPaths(folder: string): Map<string, string> {
  const families = readdirSync(folder, { withFileTypes: true }).filter(
    (entry) => entry.isDirectory() && entry.name !== 'shared',
  );
  return new Map(
    families.flatMap(({ name: family }) =>
      readdirSync(join(folder, family))
        .filter((file) => file.endsWith('.dml'))
        .map((file) => [file.slice(0, -'.dml'.length), join(folder, family, file)] as const),
    ),
  );
}

const besideImporter: Importer = ({ path }, importer) => {
  const file = join(dirname(importer.path), path);
  return existsSync(file) ? readSource(file) : undefined;
};

/** Apache's scripts prefix a function with the kind of its first argument: matrix, frame or scalar. */
function algorithmIn({ functions }: Module, name: string): Algorithm | undefined {
  const [main] = ['m_', 'f_', '', 's_'].flatMap((prefix) => functions.get(prefix + name) ?? []);
  return main && { main, ofScalar: functions.get(`s_${name}`) };
}

/** Loads each algorithm when it is first named. Its files are modules of their own, so no name passes in or out. */
export class Library {
  private readonly modules = new Map<string, Module>();
  private readonly algorithms = new Map<string, Algorithm | undefined>();
  private readonly choice: AlgorithmChoice;
  private readonly folder: string;
  private paths: ReadonlyMap<string, string> | undefined;
  private readonly apache: () => ApacheScripts;

  constructor(apache: () => ApacheScripts, choice: AlgorithmChoice = 'bundled', folder = packageFile('algorithms')) {
    this.apache = apache;
    this.choice = choice;
    this.folder = folder;
  }

  /** What has been loaded, as plain data from which another thread can `restore` it. */
  snapshot(): LibrarySnapshot {
    return { modules: this.modules, algorithms: this.algorithms };
  }

  restore({ modules, algorithms }: LibrarySnapshot): void {
    for (const [path, module] of modules) this.modules.set(path, module);
    for (const [name, algorithm] of algorithms) this.algorithms.set(name, algorithm);
  }

  find(name: string): Algorithm | undefined {
    if (!this.algorithms.has(name) && /^\w+$/.test(name)) {
      const preferred = this.choice === 'apache' ? this.fromApache(name) : undefined;
      this.algorithms.set(name, preferred ?? this.fromPackage(name) ?? this.fromApache(name));
    }
    return this.algorithms.get(name);
  }

  /** The message for a function that is neither here nor among the `known` ones. */
  describeUndefined(name: string, known: readonly string[]): string {
    return `undefined function "${name}"${suggestion(name, [...known, ...this.bundled().keys()])}`;
  }

  /** The file of each algorithm that ships with the package. The primitives stand for built-ins, and do not count. */
  algorithmPaths(): Map<string, string> {
    return new Map([...this.bundled()].filter(([, path]) => basename(dirname(path)) !== 'primitives'));
  }

  /** In SystemDS the scripts that it has loaded share one namespace, and its pipelines `eval` each other's functions. */
  findInApacheScripts(name: string): UserFunction | undefined {
    const loaded = [...this.algorithms.values()].flatMap((algorithm) => algorithm?.main.module ?? []);
    return loaded.find(({ script, functions }) => script.source.fromApache && functions.has(name))?.functions.get(name);
  }

  /** Whether a module was loaded on behalf of an algorithm. */
  owns(module: Module): boolean {
    return [...this.modules.values()].includes(module);
  }

  private bundled(): ReadonlyMap<string, string> {
    return (this.paths ??= bundledPaths(this.folder));
  }

  private fromPackage(name: string): Algorithm | undefined {
    const path = this.bundled().get(name);
    return path === undefined
      ? undefined
      : algorithmIn(linkModule(readSource(path), besideImporter, this.modules), name);
  }

  private fromApache(name: string): Algorithm | undefined {
    const scripts = this.apache();
    const source = scripts.read(`builtin/${name}.dml`);
    if (!source) return undefined;
    // A few source files that the jar lacks, which SystemDS then takes from the working folder.
    const find: Importer = ({ path }) => scripts.read(path) ?? (existsSync(path) ? readSource(path) : undefined);
    return algorithmIn(linkModule(source, find, this.modules), name);
  }
}
