import { readFileSync } from 'node:fs';
import { posix } from 'node:path';
import type { ApacheScripts } from '../dml/modules.ts';
import { InputError } from '../errors.ts';
import { lazyPackage } from '../runtime/lazy-package.ts';
import { findSystemds } from './systemds-install.ts';

const fflate = lazyPackage<typeof import('fflate')>('fflate');

function scriptsIn(jar: string): ApacheScripts {
  const { unzipSync } = fflate();
  const files = new Map(Object.entries(unzipSync(readFileSync(jar), { filter: ({ name }) => name.endsWith('.dml') })));
  return {
    read(path) {
      const entry = posix.join('scripts', posix.normalize(path).replace(/^\/?scripts\//, ''));
      const bytes = files.get(entry);
      return bytes && { path: `${jar}!/${entry}`, text: new TextDecoder().decode(bytes), fromApache: true };
    },
  };
}

let found: { readonly root: string | undefined; readonly scripts: ApacheScripts } | undefined;

/** The DML files in the jar of an installed Apache SystemDS. Reading them needs no Java. */
export function apacheScripts(): ApacheScripts {
  const root = process.env.SYSTEMDS_ROOT;
  if (found && found.root === root) return found.scripts;
  let scripts: ApacheScripts;
  try {
    scripts = scriptsIn(findSystemds()[0]);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    scripts = { read: () => undefined, absence: error.message };
  }
  found = { root, scripts };
  return scripts;
}
