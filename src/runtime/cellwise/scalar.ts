import { ScriptError } from '../../errors.ts';
import { claimed } from '../../memory.ts';
import { generate } from '../generate.ts';
import { asBoolean, asNumber, intResult, scalarText } from '../scalars.ts';
import { Int, type Scalar, type Value } from '../values.ts';
import { BINARY_OPERATORS, CELL_SUPPORT, codeOf, functionOf, type CellOperation, type Step } from './operations.ts';

type NumericType = 'double' | 'int' | 'boolean';

function numericType(value: Value): NumericType | undefined {
  if (typeof value === 'number') return 'double';
  return value instanceof Int ? 'int' : typeof value === 'boolean' ? 'boolean' : undefined;
}

/** Undefined where the type depends on the values. */
function resultType({ typing }: CellOperation, types: readonly (NumericType | undefined)[]): NumericType | undefined {
  if (types.includes(undefined)) return undefined;
  if (typing === 'double' || typing === 'boolean') return typing;
  if (typing === 'choice') return types[1] === types[2] ? types[1] : undefined;
  if (types.includes('double')) return 'double';
  return types.includes('int') ? 'int' : typing === 'logical' ? 'boolean' : 'double';
}

/** -1, 0 or 1, so that a comparison of strings is that comparison of this with 0. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

export function applyToScalars(operation: CellOperation, operands: readonly Scalar[]): Scalar {
  const [a, b, c] = operands;
  if (operation.typing === 'choice') return asBoolean(a, 'the test of ifelse') ? b : c;
  const type = resultType(operation, operands.map(numericType));
  if (type) {
    const result = functionOf(operation)(...operands.map((operand) => asNumber(operand, 'an operand')));
    return type === 'double' ? result : type === 'int' ? intResult(result) : result !== 0;
  }
  if (operation === BINARY_OPERATORS['+']) return claimed(scalarText(a) + scalarText(b));
  if (operation.typing === 'boolean') {
    // SystemDS compares a boolean with a string in Java's spelling.
    const [left, right] = operands.map((operand) =>
      typeof operand === 'boolean' ? `${operand}` : scalarText(operand),
    );
    return functionOf(operation)(compareText(left, right), 0) !== 0;
  }
  throw new ScriptError(`${operation.name} needs numbers, but is given a string; convert it with as.double`);
}

export type Evaluator = (...leaves: Value[]) => Value;

const FORMS = {
  double: { test: "typeof # === 'number'", unboxed: '#', boxed: '#' },
  int: { test: "#.kind === 'int'", unboxed: '#.value', boxed: 'new Int(#)' },
  boolean: { test: "typeof # === 'boolean'", unboxed: '+#', boxed: '# !== 0' },
};

/**
 * Straight-line code for a chain whose leaves have the types of `sample`, if those are numeric. It leaves other types
 * to `otherwise`, and also an int that overflows.
 */
export function specialise(
  steps: readonly Step[],
  sample: readonly Value[],
  otherwise: Evaluator,
): Evaluator | undefined {
  const types = sample.map(numericType);
  for (const { operation, inputs } of steps) {
    types.push(
      resultType(
        operation,
        inputs.map((input) => types[input]),
      ),
    );
  }
  if (!types.every((type) => type !== undefined)) return undefined;
  const form = (part: keyof typeof FORMS.int, i: number, name: string): string =>
    FORMS[types[i]][part].replace('#', name);
  const leaves = sample.map((_, i) => `a${i}`);
  const giveUp = `return otherwise(${leaves.join(', ')});`;
  const lines = [
    `if (!(${leaves.map((leaf, i) => form('test', i, leaf)).join(' && ')})) ${giveUp}`,
    ...leaves.map((leaf, i) => `const r${i} = ${form('unboxed', i, leaf)};`),
    ...steps.map(({ operation, inputs }, position) => {
      const i = leaves.length + position;
      const code = codeOf(
        operation,
        inputs.map((input) => `r${input}`),
      );
      if (types[i] !== 'int') return `const r${i} = ${code};`;
      return `const r${i} = (${code}) + 0; if (!(Math.abs(r${i}) <= 2 ** 63)) ${giveUp}`;
    }),
    `return ${form('boxed', types.length - 1, `r${types.length - 1}`)};`,
  ];
  return generate(`(${leaves.join(', ')}) => { ${lines.join('\n')} }`, { ...CELL_SUPPORT, Int, otherwise });
}
