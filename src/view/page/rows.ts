// One level of the graph in rows. dagre chooses each box's row and its place in it, and where long lines pass.
import { Graph, layout } from '@dagrejs/dagre';

export interface Size {
  readonly width: number;
  readonly height: number;
}

export interface Spot {
  readonly row: number;
  /** Of the middle. */
  readonly x: number;
}

export interface Rows {
  readonly spots: ReadonlyMap<string, Spot>;
  /** For each edge, where it passes the rows between its ends. */
  readonly passes: readonly (readonly Spot[])[];
}

/** What dagre gives each vertex, and each bend of an edge. */
interface Position {
  readonly x: number;
  readonly y: number;
}

const [ABOVE, BELOW] = ['above', 'below'];
/** It outweighs all other edges, so that the ports come to lie in one row. */
const PORT_WEIGHT = 1000;

function compute(sizes: readonly (readonly [string, number])[], edges: readonly (readonly [string, string])[]): Rows {
  const graph = new Graph({ multigraph: true });
  graph.setGraph({ nodesep: 18, edgesep: 10, ranksep: 2 });
  for (const [name, width] of sizes) graph.setNode(name, { width, height: 2 });
  edges.forEach(([from, to], i) => {
    const isBetweenBoxes = /^\d/.test(from) && /^\d/.test(to);
    graph.setEdge(from, to, { weight: isBetweenBoxes ? 4 : 2 }, String(i));
  });
  // Unseen vertices hold the entries in the first row and the exits in the last.
  for (const [anchor, prefix, side] of [[ABOVE, 'in ', 1] as const, [BELOW, 'out ', 0] as const]) {
    if (!sizes.some(([name]) => name.startsWith(prefix))) continue;
    graph.setNode(anchor, { width: 0, height: 2 });
    const inner = new Set(edges.map((edge) => edge[side]));
    for (const [name] of sizes.filter(([vertex]) => !inner.has(vertex))) {
      const label = name.startsWith(prefix) ? { weight: PORT_WEIGHT } : { weight: 1, minlen: 2 };
      graph.setEdge(side ? anchor : name, side ? name : anchor, label, anchor);
    }
  }
  layout(graph);

  const heights = [...new Set(sizes.map(([name]): number => graph.node(name).y))].sort((a, b) => a - b);
  const rows = new Map(heights.map((y, row) => [y, row]));
  const spotOf = ({ x, y }: Position): Spot => ({ row: rows.get(y)!, x });
  return {
    spots: new Map(sizes.map(([name]) => [name, spotOf(graph.node(name))])),
    passes: edges.map(([from, to], i) => {
      const points: Position[] = graph.edge(from, to, String(i)).points;
      return points.slice(1, -1).flatMap((point) => (rows.has(point.y) ? spotOf(point) : []));
    }),
  };
}

const known = new Map<string, Rows>();

/** `sizes` has each vertex's name and width. Opening a group leaves most levels as they were, so results are kept. */
export function rowsOf(...problem: Parameters<typeof compute>): Rows {
  const key = JSON.stringify(problem);
  if (!known.has(key)) known.set(key, compute(...problem));
  return known.get(key)!;
}
