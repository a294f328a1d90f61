// Folds the layers that a script repeats into functions. It works on the statements and not on the graph, so that it
// serves any operator, a user's too, and layers whose sizes or strides differ.
import type { Variable } from '../script/code.ts';
import { prune } from '../script/liveness.ts';
import type { Liveness } from '../script/liveness.ts';
import { blocksOf, expressionsOf } from '../script/statement.ts';
import type { Block, Statement } from '../script/statement.ts';
import type { Names } from '../script/text.ts';
import { shapeOf } from './holes.ts';
import { operandsOf, outlined } from './outlining.ts';
import type { Layer, Outlining } from './outlining.ts';
import { repeatsIn, sharedFirst } from './repeats.ts';
import type { Step } from './repeats.ts';
import { functionName } from './roles.ts';

export type { Layer };

/** A function must spare this many lines, of statements and reads, to be worth looking up. */
const FEWEST_LINES_SPARED = 6;
const LINES_OF_A_FUNCTION = 6;
/** SystemDS compiles each call as a block of its own, and slowly if there are thousands. */
const MOST_CALLS = 500;
const MOST_STATEMENTS = 2000;

function isWorthIt(runs: readonly (readonly Step[])[], { constantOf }: Outlining): boolean {
  const [first] = runs;
  const constants = new Set(runs.flat().flatMap(({ operands }) => operands.filter((operand) => constantOf(operand))));
  const nodes = new Set(first.flatMap(({ statement }) => statement.origin?.nodes ?? []));
  const spared = (runs.length - 1) * first.length + constants.size - 2 * runs.length - LINES_OF_A_FUNCTION;
  const isSized =
    first.length >= (constants.size > runs.length ? 2 : 3) &&
    first.length <= MOST_STATEMENTS &&
    runs.length <= MOST_CALLS;
  return isSized && (nodes.size > 1 || constants.size > runs.length) && spared >= FEWEST_LINES_SPARED;
}

class Folder {
  readonly layers: Layer[] = [];
  readonly #liveness: Liveness;
  readonly #names: Names;
  readonly #sizes = new Set<Variable>();
  readonly #constants = new Map<Variable, Statement>();
  readonly #uses = new Map<Variable, number>();
  readonly #around: Outlining;
  #variables = 0;

  constructor(main: Block, header: ReadonlySet<Statement>, names: Names) {
    this.#liveness = prune(main);
    this.#names = names;
    this.#survey(main, header);
    this.#around = {
      isSize: (variable) => this.#sizes.has(variable),
      constantOf: (variable) => this.#constants.get(variable),
      usesOf: (variable) => this.#uses.get(variable) ?? 0,
      // The recorder's numbers count up from 0.
      variable: (type, hint) => ({ kind: 'variable', id: --this.#variables, type, hint }),
    };
  }

  #operandsOf(statement: Statement): Variable[] {
    const captured = blocksOf(statement).flatMap((block) => this.#liveness.captures.get(block) ?? []);
    return operandsOf([...expressionsOf(statement), ...captured]);
  }

  #survey(block: Block, header: ReadonlySet<Statement>): void {
    const use = (variable: Variable): void => void this.#uses.set(variable, (this.#uses.get(variable) ?? 0) + 1);
    operandsOf(block.results).forEach(use);
    for (const statement of block.statements) {
      const operands = operandsOf(expressionsOf(statement));
      operands.forEach(use);
      for (const inner of blocksOf(statement)) this.#survey(inner, header);
      const [target] = statement.targets;
      if (statement.kind === 'read' || (statement.kind === 'assign' && statement.constant))
        this.#constants.set(target, statement);
      const isArithmetic = statement.kind === 'assign' && !statement.libraryFunction && target.type === 'int';
      if (isArithmetic && (header.has(statement) || operands.every((operand) => this.#sizes.has(operand))))
        this.#sizes.add(target);
    }
  }

  /** The steps as statements, each after those of `aside` that it needs. */
  #merged(statements: readonly Statement[], aside: readonly Statement[]): Statement[] {
    const waiting = new Map(aside.map((statement, i) => [statement.targets[0], i]));
    const merged: Statement[] = [];
    const provide = (operands: readonly Variable[]): void => {
      const needed: number[] = [];
      const pending = [...operands];
      for (let next = pending.pop(); next; next = pending.pop()) {
        const at = waiting.get(next);
        if (at === undefined) continue;
        waiting.delete(next);
        needed.push(at);
        for (const operand of this.#operandsOf(aside[at])) pending.push(operand);
      }
      for (const at of needed.sort((a, b) => a - b)) merged.push(aside[at]);
    };
    for (const statement of statements) {
      provide(this.#operandsOf(statement));
      merged.push(statement);
    }
    provide([...waiting.keys()]);
    return merged;
  }

  /** Folds the statements of a block from `start` on, and those of the blocks inside it. */
  fold(block: Block, start: number): void {
    for (const statement of block.statements) for (const inner of blocksOf(statement)) this.fold(inner, 0);
    const body = block.statements.slice(start);
    if (body.some((statement) => statement.kind === 'stop' && !statement.condition)) return;
    const isAside = ({ targets: [target] }: Statement): boolean =>
      this.#sizes.has(target) || this.#constants.has(target);
    const stepOf = (statement: Statement): Step => {
      const operands = this.#operandsOf(statement);
      const matrices = operands.filter((operand) => operand.type === 'matrix' && !this.#constants.has(operand));
      return { statement, shape: shapeOf(statement, this.#around), operands, matrices };
    };
    const steps = sharedFirst(body.filter((statement) => !isAside(statement)).map(stepOf));
    const replaced = new Map<Step, Statement[]>();
    for (const runs of repeatsIn(steps).filter((each) => isWorthIt(each, this.#around))) {
      const name = this.#names.unique(functionName(runs[0].map(({ statement }) => statement)));
      const layer = outlined(name, runs, this.#around);
      if (!layer) continue;
      this.layers.push(layer);
      runs.forEach((run, i) => run.forEach((step, at) => replaced.set(step, at === 0 ? [layer.calls[i]] : [])));
    }
    if (replaced.size === 0) return;
    const folded = steps.flatMap((step) => replaced.get(step) ?? [step.statement]);
    block.statements.length = start;
    for (const statement of this.#merged(folded, body.filter(isAside))) block.statements.push(statement);
  }
}

/** Prunes the main block, whose first statements are those of `header`, and folds it. The layers' reads join the header. */
export function foldLayers(main: Block, header: Set<Statement>, functionNames: Names): Layer[] {
  const folder = new Folder(main, header, functionNames);
  const start = main.statements.filter((statement) => header.has(statement)).length;
  folder.fold(main, start);
  const reads = folder.layers.flatMap(({ read }) => read ?? []);
  main.statements.splice(start, 0, ...reads);
  for (const read of reads) header.add(read);
  return folder.layers;
}
