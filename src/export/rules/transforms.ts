import { frame, string } from '../../runtime/builtins/define.ts';
import { numberOfCell } from '../../runtime/frame/convert.ts';
import { codeCount, encoderIn, widthOf, type Coder, type Encoder } from '../../runtime/transform/metadata.ts';
import { parseSpec } from '../../runtime/transform/spec.ts';
import type { Graph, Wire } from '../graph.ts';
import { countUp, sizeWire } from '../sizes.ts';
import { fixed, isTraced, matrixTerm, Refusal, replaceNaN, requireEqual, type Term } from '../terms.ts';
import { failIfAny, reduce } from './aggregates.ts';
import type { Rules } from './rule.ts';

const LABEL_ENCODER = 'ai.onnx.ml::LabelEncoder';

const NUMBER_OR_EMPTY = String.raw`(\s*([+-]?((\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|Infinity)|NaN)\s*)?`;

/** The numbers that cells of text spell. An empty cell is missing. Cast alone would read "1,5" as 1. */
export function parseColumn(g: Graph, text: Wire): Wire {
  const wrong = g.op('Not', [g.op('RegexFullMatch', [text], { pattern: NUMBER_OR_EMPTY })]);
  failIfAny(g, wrong, [0, 1], 'a cell is not a number');
  const empty = g.op('RegexFullMatch', [text], { pattern: '^$' });
  const nan = g.cast(g.real(NaN), 'string');
  return g.cast(g.op('Where', [empty, nan, text]), 'real');
}

/** A value outside all bins goes to the nearest. */
function binned(g: Graph, x: Wire, { method, bins }: Coder & { kind: 'bin' }): Wire {
  const [low, high] = [bins[0][0], bins[bins.length - 1][1]];
  let bin = g.real(1);
  if (method === 'equi-height') {
    const edges = [-Infinity, ...bins.slice(0, -1).map(([, edge]) => edge)];
    bin = reduce(g, 'Sum', g.cast(g.op('Greater', [x, g.constant('real', [edges.length], edges)]), 'real'), [1]);
  } else if (low !== high) {
    const share = g.op('Div', [g.op('Sub', [x, g.real(low)]), g.real(high - low)]);
    bin = g.op('Min', [g.op('Ceil', [g.op('Mul', [share, g.real(bins.length)])]), g.real(bins.length)]);
  }
  return g.op('Where', [g.op('IsNaN', [x]), x, g.op('Max', [bin, g.real(1)])]);
}

function orElse(g: Graph, x: Wire, replacement: number): Wire {
  return Number.isNaN(replacement) ? x : replaceNaN(g, x, replacement);
}

/** NaN for a cell that is missing, or is a word that the coder never saw, unless the encoder imputes. */
function coded(g: Graph, text: Wire, { name, coder, omit, replacement }: Encoder): Wire {
  if (omit) throw new Refusal(`column "${name}": "omit" cannot be exported; impute instead`);
  if (coder.kind === 'none' || coder.kind === 'bin') {
    const x = orElse(g, parseColumn(g, text), numberOfCell(replacement ?? null));
    return coder.kind === 'bin' ? binned(g, x, coder) : x;
  }
  if (coder.kind !== 'recode') throw new Refusal(`column "${name}": "${coder.kind}" cannot be exported`);
  // ONNX wants at least one key.
  const codes = coder.codes.size > 0 ? coder.codes : new Map([['', 0]]);
  const table = { keys_strings: [...codes.keys()], values_int64s: [...codes.values()], default_int64: 0 };
  const code = g.cast(g.op(LABEL_ENCODER, [text], table), 'real');
  const unknown = (replacement === undefined ? undefined : codes.get(replacement)) ?? NaN;
  return g.op('Where', [g.op('Equal', [code, g.real(0)]), g.real(unknown), code]);
}

/** The model's input has no names for its columns, so they are taken to be the metadata's, in its order. */
function transformapply(g: Graph, target: Term, spec: Term, meta: Term): Term {
  const { columns } = frame(fixed(meta, 'the metadata of transformapply'), 'the metadata');
  const text = string(fixed(spec, 'the specification of transformapply'), 'the specification');
  if (!isTraced(target) || target.type !== 'frame') throw new Refusal('transformapply needs a frame that is an input');
  requireEqual(g, target.cols, columns.length, `the frame must have the ${columns.length} columns of the metadata`);
  const { plans } = parseSpec(
    text,
    columns.map(({ name }) => name),
  );
  const encoders = plans.map((plan, col) => encoderIn(columns[col], plan));
  const parts = encoders.map((encoder, col) => {
    const x = coded(g, g.op('Gather', [target.wire, g.integers(col)], { axis: 1 }), encoder);
    if (!encoder.dummycode) return x;
    const codes = g.op('Add', [countUp(g, codeCount(encoder.coder)), sizeWire(g, 1)]);
    return g.cast(g.op('Equal', [x, g.cast(codes, 'real')]), 'real');
  });
  const width = encoders.reduce((sum, encoder) => sum + widthOf(encoder), 0);
  return matrixTerm(g.op('Concat', parts, { axis: 1 }), target.rows, width);
}

export const transforms: Rules = { transformapply };
