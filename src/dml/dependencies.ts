/**
 * The check of a `parfor`: no iteration may write what another reads or writes. Where SystemDS reasons about linear
 * indexes, this works out the indexes of some iterations, so it can name two that clash.
 */
import type { Assignment, Expression, ForLoop, Index, Range, Statement } from './syntax.ts';
import { assignedBy, expressionsOf, walkExpression, walkStatements } from './walk.ts';

/** What is known when the loop starts. NaN stands for unknown. */
export interface Known {
  readonly from: number;
  readonly step: number;
  readonly count: number;
  /** The variables that have been set before the loop. Any other is private to an iteration. */
  readonly shared: ReadonlySet<string>;
  valueOf(expression: Expression & { kind: 'variable' | 'scriptArgument' }): number;
  sizeOf(variable: string, size: string): number;
}

/** How a body uses a variable that it sets. */
export interface Use {
  /** Whether it has statements `x = ...`, `x[...] = ...` and `x += ...`. */
  replaced: boolean;
  assignedInto: boolean;
  accumulated: boolean;
  /** Whether it is read in full, by index, and for its size alone. */
  readWhole: boolean;
  indexed: boolean;
  measured: boolean;
}

interface Access {
  readonly iteration: number;
  readonly writes: boolean;
  readonly name: string;
  readonly spans: readonly (readonly [first: number, last: number] | undefined)[];
}

const SIZES = new Set(['nrow', 'ncol', 'length']);
/** Of the loop and of those inside it, so many first rounds are tried, and the last. */
const ROUNDS_TRIED = { outer: 24, inner: 3 };
const MOST_STATEMENTS_TRIED = 2000;

const FUNCTIONS = new Map<string, (...operands: number[]) => number>([
  ['+', (a, b) => a + b],
  ['-', (a, b) => a - b],
  ['*', (a, b) => a * b],
  ['/', (a, b) => a / b],
  ['^', (a, b) => a ** b],
  ['%%', (a, b) => a % b],
  ['%/%', (a, b) => Math.trunc(a / b)],
  ['min', Math.min],
  ['max', Math.max],
  ['floor', Math.floor],
  ['ceil', Math.ceil],
  ['round', Math.round],
  ['as.integer', Math.trunc],
]);

/** What `x += addend` adds. The parser reads it as `x = x + addend`, with one node for both. */
export function addendOf({ targets: [target], value }: Assignment): Expression | undefined {
  return target?.kind === 'variable' && value.kind === 'binary' && value.left === target ? value.right : undefined;
}

function measuredIn(expression: Expression): string | undefined {
  const subject = expression.kind === 'call' && SIZES.has(expression.name) ? expression.args[0]?.value : undefined;
  return subject?.kind === 'variable' ? subject.name : undefined;
}

/** What a statement reads, which is not the cells that it assigns to. */
function operandsOf(statement: Statement): Expression[] {
  if (statement.kind !== 'assign') return expressionsOf(statement);
  const ranges = statement.targets.flatMap((target) => (target.kind === 'index' ? [target.rows, target.cols] : []));
  const bounds = ranges.flatMap(({ lower, upper }) => [lower ?? [], upper ?? []].flat());
  return [addendOf(statement) ?? statement.value, ...bounds];
}

export function usesIn(body: readonly Statement[]): Map<string, Use> {
  const uses = new Map<string, Use>();
  const mark = (name: string, how: keyof Use): void => {
    const use = uses.get(name);
    if (use) use[how] = true;
  };
  walkStatements(body, (statement) => {
    for (const name of assignedBy(statement)) {
      const unread = { readWhole: false, indexed: false, measured: false };
      uses.set(name, { replaced: false, assignedInto: false, accumulated: false, ...unread });
    }
  });
  walkStatements(body, (statement) => {
    if (statement.kind !== 'assign') for (const name of assignedBy(statement)) mark(name, 'replaced');
    else {
      const whole = addendOf(statement) ? 'accumulated' : 'replaced';
      for (const { kind, name } of statement.targets) mark(name, kind === 'index' ? 'assignedInto' : whole);
    }
    for (const root of operandsOf(statement)) {
      walkExpression(root, (part) => {
        const measured = measuredIn(part);
        if (measured !== undefined) mark(measured, 'measured');
        else if (part.kind === 'index') mark(part.name, 'indexed');
        else if (part.kind === 'variable') mark(part.name, 'readWhole');
        return measured === undefined;
      });
    }
  });
  return uses;
}

/** Whether the body only ever adds to it. */
export function isAccumulator({ replaced, assignedInto, readWhole, indexed, measured }: Use): boolean {
  return !(replaced || assignedInto || readWhole || indexed || measured);
}

/** Whether the body only ever touches parts of it. */
export function isFilledInParts({ replaced, accumulated, readWhole }: Use): boolean {
  return !(replaced || accumulated || readWhole);
}

function roundsOf(from: number, step: number, count: number, tried: number): number[] {
  const rounds = Array.from({ length: Math.max(0, Math.min(count, tried)) }, (_, i) => i);
  return [...rounds, ...(count > tried ? [count - 1] : [])].map((i) => from + i * step);
}

/** Follows the arithmetic of one iteration through both arms of each branch, and lists the cells that it touches. */
class Trial {
  readonly accesses: Access[] = [];
  statementsLeft = MOST_STATEMENTS_TRIED;
  private values = new Map<string, number>();
  private iteration = 0;
  private readonly known: Known;
  private readonly uses: ReadonlyMap<string, Use>;

  constructor(known: Known, uses: ReadonlyMap<string, Use>) {
    this.known = known;
    this.uses = uses;
  }

  run({ variable, body }: ForLoop, iteration: number): void {
    this.iteration = iteration;
    this.values = new Map([[variable, iteration]]);
    this.statements(body);
  }

  private value(expression: Expression, depth = 0): number {
    const apply = (name: string, operands: readonly Expression[]): number =>
      depth > 50 ? NaN : (FUNCTIONS.get(name)?.(...operands.map((part) => this.value(part, depth + 1))) ?? NaN);
    switch (expression.kind) {
      case 'int':
      case 'double':
        return expression.value;
      case 'variable':
        return (
          this.values.get(expression.name) ?? (this.uses.has(expression.name) ? NaN : this.known.valueOf(expression))
        );
      case 'scriptArgument':
        return this.known.valueOf(expression);
      case 'unary':
        return apply(expression.operator, [{ kind: 'int', at: 0, value: 0 }, expression.operand]);
      case 'binary':
        return apply(expression.operator, [expression.left, expression.right]);
      case 'call': {
        const measured = measuredIn(expression);
        const operands = expression.args.map(({ value }) => value);
        if (measured === undefined) return apply(expression.name, operands);
        return this.uses.get(measured)?.replaced ? NaN : this.known.sizeOf(measured, expression.name);
      }
      default:
        return NaN;
    }
  }

  private access({ name, rows, cols }: Index, writes: boolean): void {
    if (!this.known.shared.has(name) || !this.uses.has(name)) return;
    const span = ({ lower, upper = lower }: Range): Access['spans'][number] => {
      const [first, last] = [lower, upper].map((bound) => (bound ? Math.trunc(this.value(bound)) : NaN));
      return Number.isNaN(first + last) ? undefined : [first, last];
    };
    this.accesses.push({ iteration: this.iteration, writes, name, spans: [span(rows), span(cols)] });
  }

  private forget(body: readonly Statement[]): void {
    walkStatements(body, (statement) => assignedBy(statement).forEach((name) => this.values.set(name, NaN)));
  }

  private statements(statements: readonly Statement[]): void {
    for (const statement of statements) {
      if (this.statementsLeft-- <= 0) return;
      for (const root of operandsOf(statement)) {
        walkExpression(root, (part) => {
          if (part.kind === 'index') this.access(part, false);
        });
      }
      if (statement.kind === 'assign') {
        const value = statement.targets.length === 1 ? this.value(statement.value) : NaN;
        for (const target of statement.targets) {
          if (target.kind === 'index') this.access(target, true);
          this.values.set(target.name, target.kind === 'index' ? NaN : value);
        }
      } else if (statement.kind === 'if') {
        const before = new Map(this.values);
        this.statements(statement.body);
        const taken = this.values;
        this.values = before;
        this.statements(statement.otherwise);
        for (const [name, value] of taken) if (this.values.get(name) !== value) this.values.set(name, NaN);
      } else {
        this.loop(statement);
      }
    }
  }

  private loop(loop: Statement & { kind: 'for' | 'parfor' | 'while' }): void {
    let rounds = [NaN];
    if (loop.kind !== 'while') {
      const [from, to] = [this.value(loop.from), this.value(loop.to)];
      const step = loop.step ? this.value(loop.step) : from <= to ? 1 : -1;
      const count = Math.floor((to - from) / step) + 1;
      if (Number.isFinite(count)) rounds = roundsOf(from, step, count, ROUNDS_TRIED.inner);
    }
    for (const round of rounds) {
      this.forget(loop.body);
      if (loop.kind !== 'while') this.values.set(loop.variable, round);
      this.statements(loop.body);
    }
    this.forget(loop.body);
  }
}

function clash(a: Access, b: Access): boolean {
  if (a.iteration === b.iteration || a.name !== b.name) return false;
  return a.spans.every((span, axis) => {
    const other = b.spans[axis];
    return !span || !other || (span[0] <= other[1] && other[0] <= span[1]);
  });
}

function describe({ name, spans }: Access): string {
  const parts = spans.map((span) => (!span ? '' : span[0] === span[1] ? span[0] : span.join(':')));
  return `${name}[${parts.join(', ')}]`;
}

/** Why the iterations may depend on each other, if they may. `isMatrix` tells what can be accumulated. */
export function dependencyIn(loop: ForLoop, known: Known, isMatrix: (name: string) => boolean): string | undefined {
  const uses = usesIn(loop.body);
  for (const [name, use] of uses) {
    if (!known.shared.has(name) || isFilledInParts(use) || (isAccumulator(use) && isMatrix(name))) continue;
    if (use.replaced || !(use.readWhole || use.indexed)) return `its iterations set ${name}, which was set before it`;
    return `its iterations change ${name} and read all of it`;
  }
  const trial = new Trial(known, uses);
  for (const iteration of roundsOf(known.from, known.step, known.count, ROUNDS_TRIED.outer)) trial.run(loop, iteration);
  for (const write of trial.accesses) {
    const other = write.writes && trial.accesses.find((access) => clash(write, access));
    if (!other) continue;
    const [first, second] = [write, other].map(
      (access) => `${loop.variable} = ${access.iteration} may ${access.writes ? 'write' : 'read'} ${describe(access)}`,
    );
    return `${first}, and ${second}`;
  }
  return undefined;
}
