/**
 * Whether a model gives each row of a table the same result whatever other rows come with it, so that a long table can
 * go through in batches. It follows the rows through the converted graph, and says no wherever it is not sure.
 */
import type { Graph, Node } from '../onnx/graph.ts';
import { namesReadBy, subgraphsOf } from '../onnx/order.ts';
import type { Inference, Inferred } from '../render/inferred.ts';
import { qualifiedName, recordOf } from '../render/operators/registry.ts';
import { planOf } from '../render/plan.ts';
import { attributeOf, templateRules, type Dependence } from '../render/rows.ts';

export type Independence =
  /** `cellsPerRow` is what one row has of the largest value. */
  | { readonly independent: true; readonly cellsPerRow: number }
  | { readonly independent: false; readonly reason: string };

type Lookup = (name: string) => Dependence;

const FIXED: Dependence = { kind: 'fixed' };

/** Each batch would draw its own numbers. So may a user's template that declares nothing. */
function isRandom(node: Node, inference: Inference): boolean {
  const draws = inference.templatedAs(node) === 'unknown' || recordOf(node)?.random !== undefined;
  return draws || subgraphsOf(node).some((graph) => graph.nodes.some((inner) => isRandom(inner, inference)));
}

/** The results that tokens may lead to: more tokens, or counts that the padding does not enter. */
function afterTokens(node: Node, tokens: Dependence & { kind: 'tokens' }): 'tokens' | 'counts' | undefined {
  if (node.opType === 'Identity' || (node.opType === 'Flatten' && attributeOf<number>(node, 'axis', 1) === 1))
    return 'tokens';
  const pool = attributeOf<readonly string[]>(node, 'pool_strings', []);
  return node.opType === 'TfIdfVectorizer' && !pool.includes(tokens.padding) ? 'counts' : undefined;
}

class Analysis {
  cellsPerRow = 1;
  /** For the dimensions that are known to count rows: how many positions each row has. */
  private readonly rowDims = new Map<string, number>();
  private readonly inference: Inference;

  constructor(inference: Inference) {
    this.inference = inference;
  }

  /** The dependence of a value whose one free dimension has `each` positions for every row. */
  byRow(
    inferred: Inferred | undefined,
    each: (inferred: Inferred, dim: string) => number | undefined,
  ): Dependence | undefined {
    const free = inferred?.dims.filter((dim) => typeof dim === 'string') ?? [];
    const count = inferred && free.length === 1 ? each(inferred, free[0]) : undefined;
    if (!inferred || !count) return undefined;
    this.rowDims.set(free[0], count);
    const cells = inferred.dims.reduce((product: number, dim) => product * (typeof dim === 'number' ? dim : count), 1);
    this.cellsPerRow = Math.max(this.cellsPerRow, cells);
    return { kind: 'rows', dims: inferred.dims, axis: inferred.dims.indexOf(free[0]), each: count };
  }

  /** The dependence of each output. */
  follow(graph: Graph, given: ReadonlyMap<string, Dependence>, outer?: Lookup): Dependence[] {
    const inferred = this.inference.valuesIn(graph);
    const values = new Map(given);
    const isOwn = (name: string): boolean => graph.initializers.has(name) || outer === undefined;
    const lookup: Lookup = (name) =>
      values.get(name) ?? (isOwn(name) ? { ...FIXED, ...inferred.get(name) } : outer!(name));
    for (const node of planOf(graph).nodes) {
      const read = namesReadBy(node).map(lookup);
      const mixed: Dependence = read.find(({ kind }) => kind === 'mixed') ?? { kind: 'mixed', cause: node };
      const isFixed = read.every(({ kind }) => kind === 'fixed') && !isRandom(node, this.inference);
      const scanned =
        !isFixed && qualifiedName(node) === 'Scan' && !this.inference.templatedAs(node)
          ? this.scan(node, lookup)
          : undefined;
      node.outputs.forEach((name, i) => {
        const result = inferred.get(name);
        const inner = scanned?.[i];
        let dependence: Dependence | undefined;
        if (isFixed || result?.cells) dependence = { kind: 'fixed', ...result };
        else if (inner) dependence = inner.kind === 'rows' ? this.byRow(result, () => inner.each) : undefined;
        else
          dependence = this.resultOf(
            node,
            node.inputs.map((input) => (input === '' ? undefined : lookup(input))),
            result,
          );
        values.set(name, dependence ?? mixed);
      });
    }
    return graph.outputs.map(({ name }) => lookup(name));
  }

  private resultOf(
    node: Node,
    operands: readonly (Dependence | undefined)[],
    result?: Inferred,
  ): Dependence | undefined {
    const [x] = operands;
    const record = recordOf(node);
    const templated = this.inference.templatedAs(node);
    if (templated) return this.byRow(result, (inferred) => templateRules[templated](node, operands, inferred));
    if (x?.kind === 'rows' && record?.kind === 'measure') return { kind: 'count' };
    if (x?.kind === 'rows' && record?.kind === 'tokenizer' && x.dims.length === 1 && x.each === 1) {
      return { kind: 'tokens', padding: attributeOf<string>(node, 'pad_value', '') };
    }
    if (x?.kind === 'tokens') {
      const next = afterTokens(node, x);
      return next === 'counts' ? this.byRow(result, () => 1) : next && x;
    }
    const fromCounts = operands.every((operand) => !operand || operand.kind === 'fixed' || operand.kind === 'count');
    if (!fromCounts) return this.byRow(result, (inferred) => record?.rows(node, operands, inferred));
    // The same for every row, repeated as often as there are rows.
    if (record?.kind === 'repeat' && (operands.length === 1 || x?.kind === 'fixed')) {
      return this.byRow(result, (_, dim) => this.rowDims.get(dim));
    }
    return subgraphsOf(node).length === 0 && !isRandom(node, this.inference) ? { kind: 'count' } : undefined;
  }

  /** A scan over fixed data, as in nearest neighbours, whose states each keep the rows apart in one way throughout. */
  private scan(node: Node, outer: Lookup): Dependence[] | undefined {
    const [body] = subgraphsOf(node);
    if (node.opset < 9) return undefined;
    const operands = node.inputs.map(outer);
    const states = operands.slice(0, -attributeOf<number>(node, 'num_scan_inputs', 1));
    if (operands.slice(states.length).some(({ kind }) => kind !== 'fixed')) return undefined;
    const given = body.inputs.map(({ name }, i): [string, Dependence] => {
      const dims = this.inference.valuesIn(body).get(name)?.dims;
      return [name, operands[i]?.kind === 'fixed' ? { kind: 'fixed', dims } : operands[i]];
    });
    const results = this.follow(body, new Map(given), outer);
    const isKept = (state: Dependence, i: number): boolean => {
      const next = results[i];
      if (state.kind !== 'rows' || next.kind !== 'rows') return state.kind === 'fixed' && next.kind === 'fixed';
      return state.axis === next.axis && state.each === next.each;
    };
    return states.every(isKept) ? results : undefined;
  }
}

/** `inputs` are those that get the rows, along their first axis. */
export function independenceOf(graph: Graph, inference: Inference, inputs: readonly string[]): Independence {
  const analysis = new Analysis(inference);
  const given = new Map<string, Dependence>();
  for (const name of inputs) {
    const dependence = analysis.byRow(inference.valuesIn(graph).get(name), ({ dims }, dim) =>
      dims[0] === dim ? 1 : undefined,
    );
    if (!dependence)
      return { independent: false, reason: `input "${name}" has not one free axis, its first; see --shape` };
    given.set(name, dependence);
  }
  for (const [i, output] of analysis.follow(graph, given).entries()) {
    if (output.kind === 'rows' && output.axis === 0 && output.each === 1) continue;
    if (output.kind !== 'mixed')
      return { independent: false, reason: `output "${graph.outputs[i].name}" has not one row for each row` };
    const { name, outputs, opType } = output.cause;
    return { independent: false, reason: `node "${name || outputs[0]}" (${opType}) may let one row affect another` };
  }
  return { independent: true, cellsPerRow: analysis.cellsPerRow };
}
