import type { Graph } from '../graph.ts';
import type { Term } from '../terms.ts';

/**
 * Writes the nodes for a call with an argument that depends on the inputs. The arguments are in the order of the
 * built-in's parameters; a rule declares the optional ones with a default or a `?`.
 */
export type Rule = (g: Graph, ...args: Term[]) => Term;
export type Rules = Readonly<Record<string, Rule>>;
