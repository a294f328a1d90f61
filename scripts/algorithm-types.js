// Declares each algorithm for TypeScript, from its DML header. The sources compile without this, so nothing generated
// lies among them: the result replaces the loose declaration that tsc has put in dist/.
import { writeFileSync } from 'node:fs';
import { APACHE_ONLY } from '../dist/api/lazy/algorithms.js';
import { packageFile } from '../dist/package-files.js';
import { headers } from './algorithm-headers.js';

/** What a result of each DML type is, and what else a parameter of that type takes. */
const TYPES = {
  matrix: ['Matrix'],
  frame: ['Frame'],
  list: ['List', 'readonly Argument[]'],
  int: ['Scalar', 'number'],
  double: ['Scalar', 'number'],
  boolean: ['Scalar<boolean>', 'boolean'],
  string: ['Scalar<string>', 'string'],
  unknown: ['Argument'],
};

/** JavaScript's keywords that are names in DML. */
const KEYWORDS = new Set(
  `break case catch class const continue debugger default delete do enum export extends false finally import instanceof
  new null super switch this throw true try typeof var void with`.split(/\s+/),
);

const label = ({ name }) => (KEYWORDS.has(name) ? `${name}_` : name);
const accepted = ({ type }) => TYPES[type].join(' | ');

function comment(lines, indent) {
  const body = lines.map((line) => `${indent} * ${line.replaceAll('*/', '*\\/')}`.trimEnd());
  return [`${indent}/**`, ...body, `${indent} */`].join('\n');
}

function option(parameter) {
  const { name, text = '', fallback } = parameter;
  const lines = fallback === undefined ? [text] : [text, `@default ${fallback}`];
  return `${comment(lines, '    ')}\n    ${name}${fallback === undefined ? '' : '?'}: ${accepted(parameter)};`;
}

function resultType(results) {
  if (results.length === 0) return 'Lazy<void>';
  if (results.length === 1) return TYPES[results[0].type][0];
  return `Results<[${results.map((result) => `${label(result)}: ${TYPES[result.type][0]}`).join(', ')}]>`;
}

/** Parameters go by position up to the first that has a default, and by name from there. */
function declaration({ name, summary, parameters, results, takesScalar }) {
  const firstOption = parameters.findIndex(({ fallback }) => fallback !== undefined);
  const positional = firstOption < 0 ? parameters : parameters.slice(0, firstOption);
  const named = parameters.slice(positional.length);
  const list = positional.map((parameter) => `${label(parameter)}: ${accepted(parameter)}`);
  const optional = named.every(({ fallback }) => fallback !== undefined) ? '?' : '';
  if (named.length > 0) list.push(`options${optional}: {\n${named.map(option).join('\n')}\n  }`);
  const forms = [`(${list.join(', ')}) => ${resultType(results)}`];
  if (takesScalar)
    forms.push(`(${[`${label(positional[0])}: Scalar | number`, ...list.slice(1)].join(', ')}) => Scalar`);
  const lines = [
    ...summary.split('\n'),
    ...positional.map((parameter) => `@param ${label(parameter)} ${parameter.text ?? ''}`),
    ...results.map((result, i) => `${i === 0 ? '@returns ' : ''}\`${result.name}\`: ${result.text ?? ''}`),
  ];
  return `${comment(lines, '  ')}\n  readonly ${name}: ${forms.map((form) => `(${form})`).join(' & ')};`;
}

const fromApache = APACHE_ONLY.map(
  (name) => `  /** Apache's own script, which loads from an installed SystemDS. */\n  readonly ${name}: DmlFunction;`,
);

writeFileSync(
  packageFile('dist/api/lazy/algorithm-types.d.ts'),
  `import type { Frame } from './frame.js';
import type { DmlFunction } from './functions.js';
import type { Argument, Lazy, Results } from './lazy.js';
import type { List } from './list.js';
import type { Matrix } from './matrix.js';
import type { Scalar } from './scalar.js';

export interface Algorithms {
${[...headers.map(declaration), ...fromApache].join('\n')}
}
`,
);
