// Writes docs/operators.md, or with --check fails if it is stale. The results come from known-failures.json, which
// `npm run test:conformance` holds equal to what the engines do.
import fs from 'node:fs';
import path from 'node:path';
import { loadModel } from '../dist/onnx/load.js';
import { subgraphsOf } from '../dist/onnx/order.js';
import { operators, qualifiedName } from '../dist/render/operators/registry.js';
import { modelOfCase } from '../dist/verify/case-folder.js';
import { caseFolders, knownFailures, suite } from '../test/conformance/suite.js';
import { table, writePage } from './pages.js';

const ENGINES = ['bundled', 'no-intrinsics', 'systemds'];

function operatorsIn(graph) {
  return graph.nodes.flatMap((node) => [qualifiedName(node), ...subgraphsOf(node).flatMap(operatorsIn)]);
}

const casesOf = new Map([...operators.keys()].map((name) => [name, []]));
for (const name of caseFolders) {
  for (const operator of new Set(operatorsIn(loadModel(modelOfCase(path.join(suite, name))).graph))) {
    casesOf.set(operator, [...(casesOf.get(operator) ?? []), name]);
  }
}

function counts(cases) {
  const fails = (name, engine) =>
    knownFailures.some((entry) => entry.engines.includes(engine) && entry.cases.includes(name));
  return [cases.length, ...ENGINES.map((engine) => cases.filter((name) => !fails(name, engine)).length)];
}

const domainOf = (name) => name.slice(0, Math.max(name.lastIndexOf('.'), 0));
const names = [...casesOf.keys()].sort((a, b) => (a < b ? -1 : 1));
const domains = [...new Set(names.map(domainOf))].sort((a, b) => (a < b ? -1 : 1));

function section(domain) {
  const members = names.filter((name) => domainOf(name) === domain);
  const converted = members.filter((name) => operators.has(name));
  const rows = members.map((name) => [
    `${name.split('.').at(-1)}${operators.has(name) ? '' : ' (not converted)'}`,
    ...counts(casesOf.get(name)),
  ]);
  const summary = `${converted.length} converted, up to opset ${operators.get(converted[0])?.newestOpset}.`;
  return `## ${domain || 'ai.onnx'}\n\n${summary}\n\n${table(['Operator', 'Cases', ...ENGINES], rows)}`;
}

const failures = knownFailures.map(({ cases, engines, reason }) => [
  cases.map((name) => `\`${path.posix.basename(name)}\``).join(', '),
  engines.length === ENGINES.length ? 'all' : engines.join(', '),
  reason,
]);

const notConverted = JSON.parse(fs.readFileSync(new URL('not-converted.json', import.meta.url), 'utf8'));
const refusals = notConverted.map(({ operators: listed, reason }) => {
  const stale = listed.filter((name) => operators.has(name));
  if (stale.length > 0) throw new Error(`not-converted.json lists ${stale.join(', ')}, which we convert`);
  return [listed.map((name) => `\`${name}\``).join(', '), reason];
});

const page = `# Operators

<!-- Written by \`npm run docs:operators\`. -->

Each operator is converted with the meaning that it has in the model's own opset. The figures count the backend test
cases of ONNX 1.22 that pass at their own tolerance, as \`npm run test:conformance\` runs them. \`no-intrinsics\` is the
bundled runtime on the DML of the tensor library. Operators without cases there are compared with onnxruntime in
\`test/operators\`. To add one, see [Adding an operator](adding-an-operator.md).

${table(['Cases', ...ENGINES], [counts(caseFolders)])}

## Operators that onnxruntime runs and we refuse

These are all the CPU kernels of onnxruntime 1.31 that are not converted, and \`npm run test:estimators\` checks that. None
is written by skl2onnx, onnxmltools, tf2onnx or onnxruntime's quantisers. Some operators are converted
[only in part](limits.md#operators-that-are-converted-in-part).

${table(['Operators', 'Reason'], refusals)}

The domain \`ai.onnx.contrib\` is refused too. onnxruntime runs it only with the separate onnxruntime-extensions library.
tf2onnx writes it for string operators when asked to, and skl2onnx for FeatureHasher's \`separator\` option.

## Cases that do not pass

${table(['Cases', 'Engines', 'Reason'], failures)}

${domains.map(section).join('\n\n')}
`;

writePage('operators', page);
