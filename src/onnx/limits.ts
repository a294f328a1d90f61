/** What a model may ask of us. docs/limits.md lists these. */
export const limits = {
  /** Nodes in all graphs, once local functions are inlined. */
  nodes: 1_000_000,
  /** Subgraphs and function calls within one another; types within types. */
  nesting: 100,
  rank: 64,
  /** Elements of a stored tensor. */
  elements: 2 ** 31 - 1,
  /** Elements of a sparse tensor, which is read as a dense one. */
  sparseElements: 2 ** 28,
  /** The product of the fixed dimensions that an input declares. */
  declaredElements: 2 ** 40,
} as const;
