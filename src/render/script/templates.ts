import nunjucks from 'nunjucks';
import { packageText } from '../../package-files.ts';
import { dml } from './code.ts';
import type { Code, Operand } from './code.ts';

const loader: nunjucks.ILoader = {
  getSource: (name) => ({ src: packageText(`templates/${name}`), path: name, noCache: false }),
};

const environment = new nunjucks.Environment(loader, {
  autoescape: false,
  throwOnUndefined: true,
  trimBlocks: true,
  lstripBlocks: true,
});

// Unlike the built-in `indent`, it leaves blank lines empty.
environment.addFilter('nest', (text: string) => text.replace(/\n(?=.)/g, '\n  '));

export function fill(template: string, values: object): string {
  return environment.render(`${template}.dml.njk`, values).trimEnd();
}

const HOLE = '\0';
const snippets = new Map<string, string[]>();

/** The expression of templates/operators/<name>, with operands in its holes. A string is syntax, as in `dml`. */
export function snippet(name: string, operands: Readonly<Record<string, Operand | readonly Operand[] | string>>): Code {
  let pieces = snippets.get(name);
  if (pieces === undefined) {
    const holes = Object.fromEntries(Object.keys(operands).map((key) => [key, HOLE + key + HOLE]));
    pieces = fill(`operators/${name}`, holes).replace(/\n\s*/g, ' ').split(HOLE);
    snippets.set(name, pieces);
  }
  const syntax = pieces.filter((_, i) => i % 2 === 0);
  return dml(syntax, ...pieces.filter((_, i) => i % 2 === 1).map((key) => operands[key]));
}
