/** The compiled plan of a body as text, for `-explain`. */
import { basename } from 'node:path';
import { lineFinder } from '../../dml/diagnostics.ts';
import { Int } from '../values.ts';
import { Dag, type Resolver } from './dag.ts';
import type { Node } from './node.ts';
import type { Block, Region } from './regions.ts';
import { schedule, type Task } from './schedule.ts';

const LONGEST_CONSTANT = 30;

interface Surroundings extends Resolver {
  /** Whether a call of this name runs the library's native version. */
  isIntrinsic(name: string): boolean;
}

function constantText({ value }: Node & { kind: 'constant' }): string {
  const text = typeof value === 'string' ? JSON.stringify(value) : undefined;
  if (text) return text.length > LONGEST_CONSTANT ? `${text.slice(0, LONGEST_CONSTANT)}..."` : text;
  return value instanceof Int
    ? String(value.value)
    : typeof value === 'boolean'
      ? String(value).toUpperCase()
      : String(value);
}

/** A chain as one formula. A step that is used twice is computed once, though it is spelled out at each use. */
function formulaOf({ operands, steps }: Task, nameOf: (node: Node) => string): string {
  const registers = operands.map((operand) => ({ text: nameOf(operand), bare: true }));
  for (const { operation, inputs } of steps) {
    const { name } = operation;
    const isCall = /^[a-z]/i.test(name);
    const parts = inputs
      .map((input) => registers[input])
      .map(({ text, bare }) => (bare || isCall ? text : `(${text})`));
    const operator = parts.length === 1 ? `${name}${parts[0]}` : parts.join(` ${name} `);
    const text = isCall ? `${name}(${parts.join(', ')})` : operator;
    registers.push({ text: text.length > 200 ? `${text.slice(0, 200)}...` : text, bare: isCall });
  }
  return registers.at(-1)!.text;
}

function callText(node: Node & { kind: 'call' }, nameOf: (node: Node) => string): string {
  const args = node.inputs.slice(0, node.inputs.findLastIndex((input) => input !== undefined) + 1);
  const texts = args.map((input) => (input ? nameOf(input) : '_'));
  const product = /^(t\(\) )?%\*%( t\(\))?$/.exec(node.label);
  if (product) return texts.map((text, i) => (product[i + 1] ? `t(${text})` : text)).join(' %*% ');
  return `${node.label}(${texts.join(', ')})`;
}

class Plan {
  readonly rows: { at: number; text: string; remark?: string }[] = [];
  private temporaries = 0;
  private readonly surroundings: Surroundings;

  constructor(surroundings: Surroundings) {
    this.surroundings = surroundings;
  }

  regions(regions: readonly Region[], indent: string): void {
    for (const region of regions) {
      if (region.kind === 'block') {
        this.block(region, indent);
        continue;
      }
      const add = (text: string, remark?: string): number =>
        this.rows.push({ at: region.at, text: indent + text, remark });
      if (region.kind === 'for')
        add(`${region.parallel ? 'parfor' : 'for'} ${region.variable} in ${region.bounds.join(', ')}`);
      else add(region.kind === 'if' ? 'if %test' : 'while %test');
      if (region.kind === 'while') this.regions(region.test, `${indent}  `);
      this.regions(region.body.regions, `${indent}  `);
      if (region.kind !== 'if' || region.otherwise.regions.length === 0) continue;
      add('else');
      this.regions(region.otherwise.regions, `${indent}  `);
    }
  }

  private block({ statements, writes, dead }: Block, indent: string): void {
    const dag = new Dag(statements, this.surroundings);
    const stores = [...writes].filter((name) => !dead.has(name));
    const names = new Map<Node, string>();
    for (const [name, node] of dag.variables) if (node.kind !== 'read' && !names.has(node)) names.set(node, name);
    const nameOf = (node: Node): string => {
      if (node.kind === 'constant') return constantText(node);
      if (node.kind === 'read') return node.name;
      if (node.kind === 'exists') return `exists(${node.name})`;
      if (!names.has(node)) names.set(node, `%${++this.temporaries}`);
      return names.get(node)!;
    };
    const add = (at: number, text: string, remark?: string): number =>
      this.rows.push({ at, text: indent + text, remark });
    for (const task of schedule(dag, new Set(stores.map((name) => dag.variables.get(name)!)))) {
      const { node, steps } = task;
      if (node.kind === 'cell') {
        const formula = formulaOf(task, nameOf);
        add(node.at, `${nameOf(node)} = ${formula}`, steps.length > 1 ? `fused: ${steps.length} steps` : undefined);
      } else if (node.kind === 'call') {
        const call = callText(node, nameOf);
        const native = this.surroundings.isIntrinsic(node.label) ? 'intrinsic' : undefined;
        const remark = node.label.includes('t()') ? 'fused: no transposed copy' : native;
        add(node.at, node.callee.results === 0 ? call : `${nameOf(node)} = ${call}`, remark);
      } else if (node.kind === 'result') {
        add(node.at, `${nameOf(node)} = result ${node.position + 1} of ${nameOf(node.inputs[0])}`);
      }
    }
    for (const name of stores) {
      const value = nameOf(dag.variables.get(name)!);
      const { at } = statements.findLast(({ targets }) => targets.some((target) => target.name === name))!;
      if (value !== name) add(at, `${name} = ${value}`);
    }
  }
}

/** One line for each operation, in the order in which they run, after the number of its line in the script. */
export function explainBody(title: string, regions: readonly Region[], surroundings: Surroundings): string {
  const plan = new Plan(surroundings);
  plan.regions(regions, '');
  const lineAt = lineFinder(surroundings.source);
  const lines = plan.rows.map(
    ({ at, text, remark }) => `${String(lineAt(at)).padStart(5)}  ${text}${remark ? `  # ${remark}` : ''}`,
  );
  return [`Plan of ${title} in ${basename(surroundings.source.path)}:`, ...lines].join('\n');
}
