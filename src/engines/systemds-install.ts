import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { InputError } from '../errors.ts';

const INSTALL = 'install it with `pip install systemds==3.4.0`';

/** The jars of a pip package, of Apache's binary release, or of a build from source. */
function classPathOf(root: string): string[] | undefined {
  for (const folder of [root, path.join(root, 'target')]) {
    const lib = path.join(folder, 'lib');
    if (!fs.statSync(lib, { throwIfNoEntry: false })?.isDirectory()) continue;
    for (const place of [folder, lib]) {
      const jar = fs.readdirSync(place).find((name) => /^systemds(-[\d.]+(-SNAPSHOT)?)?\.jar$/i.test(name));
      if (jar) return [path.join(place, jar), path.join(lib, '*')];
    }
  }
  return undefined;
}

/** Locates the package without importing it, and without the current folder on Python's path. */
const FIND_PACKAGE = `
import sys
sys.path = [entry for entry in sys.path if entry]
from importlib.util import find_spec
print(find_spec(sys.argv[1]).submodule_search_locations[0])
`;

/** Where each Python on the path has the package. */
export function* pythonPackages(name: string): Generator<string> {
  for (const python of ['python3', 'python']) {
    const env = { ...process.env, PYTHONIOENCODING: 'utf-8' };
    const { status, stdout } = spawnSync(python, ['-c', FIND_PACKAGE, name], { encoding: 'utf8', env });
    if (status === 0) yield stdout.trim();
  }
}

export function findSystemds(): string[] {
  const root = process.env.SYSTEMDS_ROOT;
  if (root) {
    const classPath = fs.statSync(root, { throwIfNoEntry: false })?.isDirectory() && classPathOf(path.resolve(root));
    if (classPath) return classPath;
    throw new InputError(
      `SYSTEMDS_ROOT is ${root}, which holds no SystemDS jar and lib folder; correct it, or unset it and ${INSTALL}`,
    );
  }
  for (const folder of pythonPackages('systemds')) {
    const classPath = classPathOf(folder);
    if (classPath) return classPath;
  }
  throw new InputError(`Apache SystemDS was not found; ${INSTALL}, or set SYSTEMDS_ROOT to its folder`);
}

export function javaCommand(): string {
  const home = process.env.JAVA_HOME;
  return home && fs.existsSync(path.join(home, 'bin')) ? path.join(home, 'bin', 'java') : 'java';
}

export function javaMissing(): InputError {
  return new InputError(
    'Apache SystemDS needs Java 17 or later; install it (`apt install openjdk-17-jre-headless`, ' +
      '`brew install openjdk@17` or `winget install Microsoft.OpenJDK.17`), or set JAVA_HOME to its folder',
  );
}
