// SystemDS 3.4.0 compiles some DML wrongly without an error, and only for some callers. The library must hold none of it.
import fs from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from '../../src/dml/parser.ts';
import type { Assignment, Expression, FunctionDefinition, Parameter, Statement } from '../../src/dml/syntax.ts';
import { expressionsOf, walkExpression, walkStatements } from '../../src/dml/walk.ts';
import { packageFile } from '../../src/package-files.ts';
import { MANIFEST } from '../../src/tensor-library/manifest.ts';

const files = fs
  .readdirSync(packageFile('templates/library'))
  .filter((path) => path.endsWith('.dml'))
  .map((path) => parse({ path, text: fs.readFileSync(packageFile(`templates/library/${path}`), 'utf8') }));
const library = files.flatMap(({ functions }) => functions);
const byName = new Map(library.map((definition) => [definition.name, definition]));

/** The functions in which some expression is faulty. */
function having(isFaulty: (expression: Expression, definition: FunctionDefinition) => boolean) {
  const names = new Set<string>();
  for (const definition of library) {
    walkStatements(definition.body, (statement) => {
      for (const root of expressionsOf(statement)) {
        walkExpression(root, (expression) => {
          if (isFaulty(expression, definition)) names.add(definition.name);
        });
      }
    });
  }
  return [...names];
}

test('no two functions share a name', () => {
  expect(library.map(({ name }) => name)).toEqual([...byName.keys()]);
});

test('the manifest has each function under its file, and no other', () => {
  const defined = files.flatMap(({ source, functions }) => functions.map(({ name }) => `${source.path} ${name}`));
  expect([...MANIFEST].map(([name, { file }]) => `${file}.dml ${name}`).sort()).toEqual(defined.sort());
});

test('the parameters and functions that the manifest names exist', () => {
  const faulty = [...MANIFEST].filter(
    ([name, { rereads, backward }]) =>
      (rereads && !byName.get(name)?.parameters.some((each) => each.name === rereads)) ||
      (backward && !byName.has(backward)),
  );
  expect(faulty).toEqual([]);
});

test('only choose has an ifelse, which goes wrong where sizes are partly known', () => {
  expect(having((e) => e.kind === 'call' && e.name === 'ifelse')).toEqual(['choose']);
});

test('only outer_sum has an outer with arithmetic, which goes wrong for a row of zeros', () => {
  const isArithmetic = (e: Expression) => e.kind === 'string' && ['+', '-', '*'].includes(e.value);
  expect(having((e) => e.kind === 'call' && e.name === 'outer' && isArithmetic(e.args[2].value))).toEqual([
    'outer_sum',
  ]);
});

test('no `<` or `>` is negated, which goes wrong for NaN', () => {
  const isOrder = (e: Expression) => e.kind === 'binary' && ['<', '>'].includes(e.operator);
  expect(having((e) => e.kind === 'unary' && e.operator === '!' && isOrder(e.operand))).toEqual([]);
});

test('no list goes straight to as.matrix, which fails on one item', () => {
  const isList = (e: Expression, { parameters }: FunctionDefinition) =>
    e.kind === 'variable' && parameters.some(({ name, type }) => name === e.name && type === 'list');
  expect(having((e, f) => e.kind === 'call' && e.name === 'as.matrix' && isList(e.args[0].value, f))).toEqual([]);
});

const isScalar = ({ type }: Parameter) => !['matrix', 'frame', 'list'].includes(type);

function lastOf(statements: readonly Statement[]) {
  let last = 0;
  walkStatements(statements, ({ at }) => void (last = Math.max(last, at)));
  return last;
}

/** Where a variable is read. Left-indexing reads it too. */
function readsOf(name: string, statements: readonly Statement[]) {
  const places: number[] = [];
  walkStatements(statements, (statement) => {
    for (const root of expressionsOf(statement)) {
      walkExpression(root, (e) => {
        if ((e.kind === 'variable' || e.kind === 'index') && e.name === name) places.push(statement.at);
      });
    }
  });
  return places;
}

test('in a function that has or may be given a loop, nothing reads a variable that a call renewed: its old size sticks', () => {
  const faults = library.flatMap(({ name, parameters, results, body }) => {
    const [assignments, loops]: [Assignment[], (readonly Statement[])[]] = [[], []];
    walkStatements(body, (statement) => {
      if (statement.kind === 'assign') assignments.push(statement);
      else if (statement.kind !== 'if') loops.push(statement.body);
    });
    const mayBeGuarded = [...parameters, ...results].some(isScalar);
    if (loops.length === 0 && !mayBeGuarded) return [];
    const isCall = ({ value }: Assignment) =>
      value.kind === 'call' && byName.get(value.name)?.results.every(isScalar) === false;
    const others = [...parameters, ...assignments.filter((other) => !isCall(other)).flatMap(({ targets }) => targets)];
    return assignments.filter(isCall).flatMap((call) => {
      const around = loops.filter((loop) => loop[0]?.at <= call.at && call.at <= lastOf(loop));
      const isRead = (variable: string) =>
        readsOf(variable, body).some((at) => at > call.at) || around.some((loop) => readsOf(variable, loop).length > 0);
      const end = Math.max(call.at, ...around.map(lastOf));
      const renewed = call.targets.filter((target) =>
        others.some((other) => other.name === target.name && other.at <= end),
      );
      return renewed.filter((target) => isRead(target.name)).map((target) => `${name}: ${target.name}`);
    });
  });
  expect(faults).toEqual([]);
});
