// A template that is no formula is written as it stands, on matrices that have been laid out for it.
import path from 'node:path';
import { BUILTIN_NAMES } from '../../dml/builtin-names.ts';
import type { Assignment, Call, Expression, Parameter, Statement } from '../../dml/syntax.ts';
import { CONSTANTS } from '../../dml/validate.ts';
import { walkExpression } from '../../dml/walk.ts';
import { parameter } from '../../dml/writing/build.ts';
import { libraryFunction } from '../../tensor-library/bodies.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { dml, expression, literal } from '../script/code.ts';
import type { Operand, Variable } from '../script/code.ts';
import { call, callMany, define, defineFunction, stop } from '../script/recorder.ts';
import { cleanName, commentLines, Names } from '../script/text.ts';
import { matrix } from '../tensor/layout.ts';
import { asCode, asStatements } from './filling.ts';
import { PLACEHOLDER } from './holes.ts';
import type { Meaning } from './holes.ts';
import type { Body } from './template.ts';

/** A result, by its position among the outputs. */
export interface Expected {
  readonly index: number;
  readonly rows: Dim;
  readonly cols: Dim;
}

/** An input as a matrix or a scalar. It is asked only for those that the template uses. */
type Input = (index: number) => Operand;

/** Equal calls of these are not one value. */
const DRAWS = new Set(['rand', 'Rand', 'sample', 'time', 'eval']);
const TO_SCALAR = new Set(['sum', 'mean', 'prod', 'min', 'max', 'sd', 'var', 'nrow', 'ncol', 'length', 'as.scalar']);

function operandOf(hole: Meaning | undefined, input: Input): Operand | undefined {
  if (hole?.kind === 'input') return input(hole.index);
  if (hole?.kind === 'constant') return matrix(hole.value(), 1);
  return hole?.kind === 'size' ? hole.value : undefined;
}

/** Whether it renews a whole output with built-ins, or with one call of the library, and so needs no scope of its own. */
function isStep(body: Body, statement: Statement): statement is Assignment {
  if (statement.kind !== 'assign' || statement.targets.length !== 1) return false;
  const [target] = statement.targets;
  let isPlain = target.kind === 'variable' && body.holes.get(target.name)?.kind === 'output';
  walkExpression(statement.value, (part) => {
    if (part.kind !== 'call') return;
    const isLibrary = libraryFunction(part.name) !== undefined;
    isPlain &&= isLibrary ? part === statement.value : BUILTIN_NAMES.has(part.name) && !DRAWS.has(part.name);
  });
  return isPlain;
}

/** Whether it is sure to be a scalar. */
function isScalar(body: Body, part: Expression): boolean {
  if (part.kind === 'binary') return isScalar(body, part.right) && isScalar(body, part.left);
  if (part.kind === 'unary') return isScalar(body, part.operand);
  if (part.kind === 'call') return TO_SCALAR.has(part.name) && part.args.length === 1;
  if (part.kind === 'variable') return ['number', 'string', 'size'].includes(body.holes.get(part.name)?.kind ?? '');
  return part.kind !== 'index' && part.kind !== 'vector';
}

function nameOfOutput({ holes }: Body, index: number): string {
  return [...holes].find(([, hole]) => hole.kind === 'output' && hole.index === index)![0];
}

function inPlace(body: Body, steps: readonly Assignment[], input: Input, results: readonly string[]): Variable[] {
  const values = new Map<string, Variable>();
  const codeOf = (part: Expression): Operand =>
    asCode(body, part, (name) => values.get(name) ?? operandOf(body.holes.get(name), input) ?? literal(name));
  const called = ({ name, args }: Call): Variable =>
    args[0]?.name === undefined
      ? call(
          name,
          args.map(({ value }) => codeOf(value)),
        )
      : call(name, Object.fromEntries(args.map((argument) => [argument.name, codeOf(argument.value)])));
  for (const { targets, value } of steps) {
    const isLibrary = value.kind === 'call' && libraryFunction(value.name) !== undefined;
    values.set(targets[0].name, isLibrary ? called(value) : define('matrix', codeOf(value)));
  }
  return results.map((name) => values.get(name)!);
}

/** In a function its variables can meet no others. Nodes whose text is the same share it. */
function asFunction(body: Body, input: Input, results: readonly string[]): Variable[] {
  const { holes, template } = body;
  const unique = new Names();
  const names = new Map([...CONSTANTS.keys()].map((name) => [name, unique.unique(name)]));
  const parameters: Parameter[] = [];
  const args: Record<string, Operand> = {};
  const stemOf = (name: string): string => {
    const hole = holes.get(name);
    if (hole?.kind === 'input' || hole?.kind === 'output') return `${hole.kind}${hole.index}`;
    return hole?.kind ?? name.replace(PLACEHOLDER, (part) => (holes.has(part) ? stemOf(part) : 'value'));
  };
  const nameOf = (name: string): string => {
    if (names.has(name)) return names.get(name)!;
    const written = unique.unique(stemOf(name));
    names.set(name, written);
    const operand = operandOf(holes.get(name), input);
    if (operand !== undefined) {
      const value = expression(operand);
      const isMatrix = value.kind === 'variable' && value.type === 'matrix';
      const isSize = holes.get(name)?.kind === 'size';
      parameters.push(parameter(isMatrix ? 'matrix' : isSize ? 'int' : 'double', written));
      args[written] = value;
    }
    return written;
  };
  const statements = asStatements(body, nameOf);
  const name = defineFunction({
    at: 0,
    name: `${cleanName(template.name, 'operator').toLowerCase()}_template`,
    results: results.map((result) => parameter('matrix', nameOf(result))),
    parameters,
    body: statements,
    form: { above: commentLines(`From ${path.basename(template.path)}.`) },
  });
  return callMany(
    name,
    args,
    results.map(() => 'matrix'),
  );
}

/** Gives the matrix of each expected result. The script stops if one of a user's template has another size. */
export function writeOnMatrices(body: Body, input: Input, expected: readonly Expected[]): Variable[] {
  const { statements, template } = body;
  const results = expected.map(({ index }) => nameOfOutput(body, index));
  for (const name of results) {
    const last = statements.findLast((item) => item.kind !== 'assign' || item.targets.some((x) => x.name === name));
    if (last?.kind === 'assign' && last.targets[0].kind === 'variable' && isScalar(body, last.value))
      throw body.errorAt(last.at, `${name} must be a matrix, and this is a scalar; see as.matrix and output_shapes`);
  }
  const steps = statements.filter((statement) => isStep(body, statement));
  const matrices =
    steps.length === statements.length ? inPlace(body, steps, input, results) : asFunction(body, input, results);
  if (template.isOurs) return matrices;
  expected.forEach(({ index, rows, cols }, i) => {
    stop(
      `${path.basename(template.path)} must make outputs[${index}] a matrix of the size ${D.describe([rows, cols])}, or declare another shape`,
      dml`nrow(${matrices[i]}) != ${rows} | ncol(${matrices[i]}) != ${cols}`,
    );
  });
  return matrices;
}
