// Finds templates by listing their folder, so that no name from a model ever becomes a path.
import fs from 'node:fs';
import path from 'node:path';
import { InputError } from '../../errors.ts';
import { aboutFile } from '../../formats/files.ts';
import { normalDomain } from '../../onnx/functions.ts';
import { packageFile } from '../../package-files.ts';
import { isFolder } from '../../paths.ts';
import { Template } from './template.ts';

const EXTENSION = '.dml.njk';

export class TemplateFolder {
  /** The files by domain and operator. Those at the top have no domain. */
  readonly #files = new Map<string | undefined, Map<string, string>>();
  readonly #loaded = new Map<string, Template>();
  readonly #isOurs: boolean;

  constructor(folder: string, isOurs = false) {
    if (!isFolder(folder)) throw new InputError(`${folder}: the templates must be in a folder, and this is none`);
    this.#isOurs = isOurs;
    for (const entry of this.#list(folder, undefined)) {
      const inner = path.join(folder, entry);
      if (isFolder(inner)) this.#list(inner, normalDomain(entry));
    }
  }

  /** Notes the folder's templates, and gives its other entries. */
  #list(folder: string, domain: string | undefined): string[] {
    const entries = aboutFile(folder, () => fs.readdirSync(folder));
    const names = entries.filter((entry) => entry.endsWith(EXTENSION));
    this.#files.set(domain, new Map(names.map((name) => [name.slice(0, -EXTENSION.length), path.join(folder, name)])));
    return entries.filter((entry) => !entry.endsWith(EXTENSION) && !entry.startsWith('.'));
  }

  /** The template in a domain's folder, or without a domain the one at the top. It is read on first use. */
  find(name: string, domain?: string): Template | undefined {
    const file = this.#files.get(domain)?.get(name);
    if (file === undefined) return undefined;
    if (!this.#loaded.has(file)) {
      const text = aboutFile(file, () => fs.readFileSync(file, 'utf8')).replaceAll('\r\n', '\n');
      this.#loaded.set(file, new Template(name, file, text, this.#isOurs));
    }
    return this.#loaded.get(file);
  }
}

let shipped: TemplateFolder | undefined;

export function ourTemplate(name: string): Template {
  const template = (shipped ??= new TemplateFolder(packageFile('templates/operators'), true)).find(name);
  if (template === undefined) throw new Error(`templates/operators has no ${name}${EXTENSION}`);
  return template;
}
