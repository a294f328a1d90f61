// Writes docs/algorithms.md, or with --check fails if it is stale. It also fails if a header leaves something out.
import { APACHE_ONLY } from '../dist/api/lazy/algorithms.js';
import { cases } from '../test/algorithms/cases.js';
import { headers } from './algorithm-headers.js';
import { table, writePage } from './pages.js';

/** Outside code spans, Markdown would take the `*` and `<` of a formula for markup. */
const prose = (text) => text.replace(/`[^`]*`|[*<]/g, (found) => (found.length > 1 ? found : `\\${found}`));
const cell = (text) => prose(text).replaceAll('|', '\\|');
const link = (name) => `[${name}](#${name.toLowerCase()})`;
const families = [...new Set(headers.map(({ family }) => family))].sort();
const membersOf = (family) => headers.filter((header) => header.family === family);

function gapsIn({ name, summary, parameters, results }) {
  const missing = [...parameters, ...results].filter(({ text }) => !text).map((entry) => entry.name);
  return [...(summary ? [] : ['what it does']), ...missing].map(
    (gap) => `the header of ${name} does not describe ${gap}`,
  );
}

function entry({ name, summary, parameters, results }) {
  const row = (title, { type, fallback, text = '' }) =>
    [title, type, fallback ? `\`${fallback}\`` : '', text].map(cell);
  const rows = [
    ...parameters.map((parameter) => row(`\`${parameter.name}\``, parameter)),
    ...results.map((result) => row(`returns \`${result.name}\``, result)),
  ];
  return `### ${name}\n\n${prose(summary)}\n\n${table(['Name', 'Type', 'Default', 'Meaning'], rows)}`;
}

/** Of the algorithms that a test case calls, those that its name or its reason mentions, or else all. */
function subjectsOf({ name, body, apacheFault }) {
  const called = headers.map((header) => header.name).filter((each) => new RegExp(`(?<![\\w:])${each}\\(`).test(body));
  const words = `${name} ${apacheFault}`.split(/\W+/);
  const mentioned = called.filter((each) => words.includes(each));
  return mentioned.length > 0 ? mentioned : called;
}

const differences = cases
  .filter(({ apacheFault }) => apacheFault)
  .map((one) => `${subjectsOf(one).map(link).join(', ')}\n${cell(one.apacheFault)}`)
  .sort((a, b) => a.localeCompare(b, 'en'));

const page = `# Algorithms

<!-- Written by \`npm run docs:algorithms\`, from the headers in algorithms/ and the cases in test/algorithms/. -->

A script calls these ${headers.length} functions as if they were built in, and [\`SystemDSContext\`](library.md#algorithms) has each as a typed
function. Names, parameters, defaults and the layout of results and models are those of Apache SystemDS 3.4.0, so a model
trained on one engine predicts on the other. Randomised ones draw other numbers than SystemDS does for the same seed. What
\`incSliceLine\` carries from run to run serves only the engine that made it.

\`\`\`r
B = multiLogReg(X=X, Y=y, icpt=2)
[probabilities, predicted, accuracy] = multiLogRegPredict(X=Xtest, B=B, Y=ytest)
\`\`\`

${table(
  ['Family', 'Functions'],
  families.map((family) => [
    family,
    membersOf(family)
      .map(({ name }) => link(name))
      .join(', '),
  ]),
)}

## Apache's scripts

No algorithm needs SystemDS to be installed. Its only scripts that are not on this page are ${APACHE_ONLY.map((name) => `\`${name}\``).join(' and ')},
which test its error handling and fail on every engine. \`--algorithms apache\` prefers the scripts of an installed SystemDS
(\`pip install systemds==3.4.0\`, or \`SYSTEMDS_ROOT\`), which needs no Java. SystemDS itself, as an engine, always runs its own.

Apache's scripts give the same results on the bundled runtime as on SystemDS, apart from random numbers and these:

- Its \`sherlock\`, \`sherlockPredict\` and \`deepWalk\` source files that its package lacks. On either engine, run them from a
  checkout of SystemDS's source, which has them.
- Its \`dedup\` fails here, and its \`imputeByKNN\` with \`"dist"\` fills some cells otherwise. Ours gives what SystemDS gives
  for the second.
- SystemDS's product skips some zeros, depending on how its operands are held, where here 0 times NaN or Inf is NaN. So
  Apache's \`img_transform\`, \`img_rotate\` and \`img_shear\` spread a NaN pixel, and its \`naiveBayesPredict\` gives NaN for
  a probability of 0. Ours do neither.
- SystemDS miscompiles its \`union\`, and its \`pca\` without centring. Here they give what their scripts say.
- \`ema\` draws weights that are NaN once on SystemDS. Here it draws them anew for each of \`search_iterations\`.
- With a threshold below 0.5, several patterns can dominate a column in \`dmv\`. Here the commonest wins.

## Differences from Apache's

Results are [tested](../test/algorithms/README.md) against those of Apache SystemDS 3.4.0. In these cases its script is wrong or
fails there, and ours is tested against arithmetic instead.

${table(
  ['Function', 'Difference'],
  [...new Set(differences)].map((row) => row.split('\n')),
)}

${families.map((family) => `## The ${family} family\n\n${membersOf(family).map(entry).join('\n\n')}`).join('\n\n')}
`;

writePage('algorithms', page);
for (const gap of headers.flatMap(gapsIn)) {
  console.error(gap);
  process.exitCode = 1;
}
