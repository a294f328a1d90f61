import path from 'node:path';
import { place } from '../dml/diagnostics.ts';
import type { Module, UserFunction } from '../dml/modules.ts';
import type { Source } from '../dml/syntax.ts';
import type { Context } from '../runtime/context.ts';
import { locate } from '../runtime/failure.ts';
import { Stopped, type Variables } from './control.ts';
import type { Graph } from './graph.ts';
import { Refusal, REFUSED, type Opaque } from './terms.ts';

/** One call of a function. */
export interface Frame {
  readonly module: Module;
  readonly variables: Variables;
}

interface ActiveCall {
  readonly user: UserFunction;
  /** How many scopes of the graph were open. */
  readonly depth: number;
  readonly source: Source;
  readonly at: number;
}

/** What one export shares. */
export class Tracer {
  readonly graph: Graph;
  readonly context: Context;
  readonly refusals = new Set<string>();
  readonly calls: ActiveCall[] = [];

  constructor(graph: Graph, context: Context) {
    this.graph = graph;
    this.context = context;
  }

  /** Does the work of one place in a script. A refusal is noted, and the export goes on to find the others. */
  at<T>({ module }: Frame, at: number, work: () => T): T | Opaque {
    const { source } = module.script;
    this.graph.where = () => place({ ...source, path: path.basename(source.path) }, at);
    try {
      return work();
    } catch (error) {
      if (error instanceof Stopped) throw error;
      if (!(error instanceof Refusal)) throw locate(error, source, at);
      const entry = this.calls.findLast((call) => call.source === this.calls[0].source);
      const origin = entry && entry.source !== source ? ` (called at ${place(entry.source, entry.at)})` : '';
      this.refusals.add(`${place(source, at)}: ${error.message}${origin}`);
      return REFUSED;
    }
  }
}
