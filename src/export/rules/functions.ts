/** Functions of one real number. onnxruntime has tan, the inverse and the hyperbolic ones for float32 only. */
import type { Graph, Wire } from '../graph.ts';

type RealFunction = (g: Graph, x: Wire) => Wire;

function direct(operator: string): RealFunction {
  return (g, x) => g.op(operator, [x]);
}

function orInDouble(operator: string, formula: RealFunction): RealFunction {
  return (g, x) => (g.precision === 'float32' ? g.op(operator, [x]) : formula(g, x));
}

export function truncate(g: Graph, x: Wire): Wire {
  const whole = g.op('Where', [g.op('Less', [x, g.real(0)]), g.op('Ceil', [x]), g.op('Floor', [x])]);
  return withoutNegativeZero(g, whole);
}

/** Not `x + 0`, which onnxruntime optimises away. */
function withoutNegativeZero(g: Graph, x: Wire): Wire {
  return g.op('Where', [g.op('Equal', [x, g.real(0)]), g.real(0), x]);
}

/** Halves go up, where ONNX's Round takes them to the even number. */
function round(g: Graph, x: Wire): Wire {
  const below = g.op('Floor', [x]);
  const up = g.op('GreaterOrEqual', [g.op('Sub', [x, below]), g.real(0.5)]);
  return g.op('Add', [below, g.cast(up, 'real')]);
}

/** The float32 answer y, plus tan(atan(x) - y). That is the error of y, but for a third of its cube. */
function atan(g: Graph, unbounded: Wire): Wire {
  const x = g.op('Max', [g.op('Min', [unbounded, g.real(1e30)]), g.real(-1e30)]);
  const y = g.cast(g.op('Atan', [g.cast(x, 'float32')]), 'real');
  const [sin, cos] = [g.op('Sin', [y]), g.op('Cos', [y])];
  const above = g.op('Sub', [g.op('Mul', [x, cos]), sin]);
  return g.op('Add', [y, g.op('Div', [above, g.op('Add', [cos, g.op('Mul', [x, sin])])])]);
}

function cosh(g: Graph, x: Wire): Wire {
  return g.op('Mul', [g.op('Add', [g.op('Exp', [x]), g.op('Exp', [g.op('Neg', [x])])]), g.real(0.5)]);
}

/** 1 - x and 1 + x. */
function gaps(g: Graph, x: Wire): Wire[] {
  return ['Sub', 'Add'].map((operator) => g.op(operator, [g.real(1), x]));
}

export const REAL_FUNCTIONS: Readonly<Record<string, RealFunction>> = {
  abs: direct('Abs'),
  sqrt: direct('Sqrt'),
  exp: direct('Exp'),
  floor: direct('Floor'),
  ceil: direct('Ceil'),
  sin: direct('Sin'),
  cos: direct('Cos'),
  tanh: direct('Tanh'),
  sign: (g, x) => g.op('Where', [g.op('IsNaN', [x]), x, g.op('Sign', [x])]),
  round,
  isNA: (g, x) => g.cast(g.op('IsNaN', [x]), 'real'),
  isNaN: (g, x) => g.cast(g.op('IsNaN', [x]), 'real'),
  isInf: (g, x) => g.cast(g.op('IsInf', [x]), 'real'),
  tan: orInDouble('Tan', (g, x) => g.op('Div', [g.op('Sin', [x]), g.op('Cos', [x])])),
  atan: orInDouble('Atan', atan),
  asin: orInDouble('Asin', (g, x) => atan(g, g.op('Div', [x, g.op('Sqrt', [g.op('Mul', gaps(g, x))])]))),
  acos: orInDouble('Acos', (g, x) => g.op('Mul', [atan(g, g.op('Sqrt', [g.op('Div', gaps(g, x))])), g.real(2)])),
  cosh: orInDouble('Cosh', cosh),
  // A difference of exponentials would cancel near 0.
  sinh: orInDouble('Sinh', (g, x) => g.op('Mul', [g.op('Tanh', [x]), cosh(g, x)])),
};
