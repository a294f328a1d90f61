/** What a model may ask of us. docs/limits.md lists these. */
export const limits = {
  /** Nodes in all graphs, once local functions are inlined. */
  nodes: 1_000_000,
  /** Subgraphs and function calls within one another; types within types. */
  nesting: 100,
  rank: 64,
  /** Elements of a constant, stored or computed. */
  elements: 2 ** 31 - 1,
  /** Values that a tensor or an attribute lists one by one, and not as raw data. V8's arrays end soon after. */
  listedValues: 100_000_000,
  /** Elements of all sparse tensors, which are read as dense ones, and of the constants that local functions repeat. */
  impliedElements: 2 ** 28,
  /** The product of the fixed dimensions of an input, or of what is computed from one. */
  declaredElements: 2 ** 40,
  /** Values that converting may make and try: so many, and more for each node and each of its inputs and outputs. */
  steps: 200_000,
  stepsEach: 100,
} as const;
