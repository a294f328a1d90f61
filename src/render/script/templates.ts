import nunjucks from 'nunjucks';
import { packageText } from '../../package-files.ts';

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
