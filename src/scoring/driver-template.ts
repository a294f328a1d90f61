import nunjucks from 'nunjucks';
import { parseWithForms } from '../dml/writing/form-parser.ts';
import { printScript } from '../dml/writing/printer.ts';
import { packageText } from '../package-files.ts';

const loader: nunjucks.ILoader = {
  getSource: (name) => ({ src: packageText(`templates/${name}`), path: name, noCache: false }),
};

const environment = new nunjucks.Environment(loader, {
  autoescape: false,
  throwOnUndefined: true,
  trimBlocks: true,
  lstripBlocks: true,
});

/** templates/driver.dml.njk with these values, which are DML already. The printer lays it out. */
export function filledDriver(values: object): string {
  return printScript(parseWithForms({ path: 'driver.dml', text: environment.render('driver.dml.njk', values) })).text;
}
