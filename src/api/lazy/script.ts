/** Lays out the steps that some values depend on as one script. */
import type { Expression, Statement } from '../../dml/syntax.ts';
import { assignment, expression, expressionOf, importOf, withForm } from '../../dml/writing/build.ts';
import { guarded } from '../../dml/writing/guards.ts';
import { printScript } from '../../dml/writing/printer.ts';
import type { StoredData } from '../../formats/dml-io.ts';
import { cleanName, Names, stringLiteral } from '../../render/script/text.ts';
import { attached, type Code, type Import, type Step, type Variable } from './code.ts';
import type { Kept } from './draws.ts';

/** The script's argument that names the folder of its data files and results. */
export const FOLDER_ARGUMENT = 'lazy_folder';

export interface Script {
  readonly text: string;
  /** What the script reads from its folder, by file name. */
  readonly inputs: ReadonlyMap<string, StoredData>;
  /** The file that each target is written to. A step without results has none. */
  readonly results: readonly (string | undefined)[];
  /** For each line, from 0, the step that it computes or writes. */
  readonly stepOfLine: readonly (Step | undefined)[];
  /** The steps to keep, each with the files that its results are written to and the files that they depend on. */
  readonly toKeep: readonly { step: Step; results: readonly string[]; sources: ReadonlySet<string> }[];
}

type KeptOf = (step: Step) => Kept | undefined;

/** Stands for the result of a local step in a script that is only shown. */
const UNKNOWN = attached({ kind: 'table', rows: 0, columns: [] });

export function operandsIn(code: Code): Variable[] {
  return code.filter((part): part is Variable => typeof part === 'object' && part.kind === 'variable');
}

function operandSteps(step: Step, keptOf: KeptOf): Step[] {
  const codes = keptOf(step)?.results ?? [...(step.aliases?.values() ?? []), step.code];
  return codes.flatMap(operandsIn).map((operand) => operand.step);
}

/** Each step once, after its operands. It keeps its own stack, since a caller's loop may build a very long chain. */
export function stepsFor(targets: readonly Variable[], keptOf: KeptOf): Set<Step> {
  const ordered = new Set<Step>();
  const opened = new Set<Step>();
  const stack = targets.map(({ step }) => step).reverse();
  for (let step = stack.at(-1); step; step = stack.at(-1)) {
    if (opened.has(step)) {
      ordered.add(stack.pop()!);
      continue;
    }
    opened.add(step);
    for (const operand of operandSteps(step, keptOf).reverse()) if (!opened.has(operand)) stack.push(operand);
  }
  return ordered;
}

function inFolder(file: string): string {
  return `$${FOLDER_ARGUMENT} + "/${file}"`;
}

/** A step whose results are kept is not run again, and neither is what only it needs. */
export function scriptOf(
  targets: readonly Variable[],
  keptOf: KeptOf,
  isToKeep: (step: Step) => boolean,
  { writesTargets = true } = {},
): Script {
  const names = new Names();
  const variables = new Map<Step, string[]>();
  const namespaces = new Map<string, string>();
  const inputs = new Map<string, StoredData>();
  const fresh = (name: string): string => names.unique(cleanName(name, 'value'));

  const namespaceOf = ({ path, name }: Import): string => {
    if (!namespaces.has(path)) namespaces.set(path, fresh(name));
    return namespaces.get(path)!;
  };
  const spell = (part: Code[number]): string => {
    if (typeof part === 'string') return part;
    if (part.kind === 'variable') return variables.get(part.step)![part.index];
    if (part.kind === 'import') {
      const namespace = namespaceOf(part);
      return part.forEval === undefined ? namespace : stringLiteral(`${part.path}::${part.forEval}`);
    }
    const file = `input${inputs.size + 1}`;
    inputs.set(file, part.data);
    return inFolder(file);
  };

  const steps = [...stepsFor(targets, keptOf)];
  // No other variable may take the name of an alias.
  for (const name of new Set(steps.flatMap(({ aliases }) => [...(aliases?.keys() ?? [])]))) names.unique(name);
  const treeOf = (code: Code): Expression => expressionOf(code.map(spell).join(''));
  const statementsOf = (step: Step): Statement[] => {
    const own = step.names.map(fresh);
    variables.set(step, own);
    const kept = keptOf(step);
    if (kept || step.local) return own.map((name, i) => assignment([name], treeOf(kept?.results[i] ?? UNKNOWN)));
    const form = { origin: step };
    const [first, ...rest] = [
      ...Array.from(step.aliases ?? [], ([name, code]) => assignment([name], treeOf(code), form)),
      assignment(own, treeOf(step.code), form),
    ];
    const miscounted = step.isMiscounted ? spell(step.code[0]) : undefined;
    return [withForm(first, { hazards: { passedScalars: step.passedScalars?.map(spell), miscounted } }), ...rest];
  };
  const statements = steps.flatMap(statementsOf);
  const sources = new Map<Step, ReadonlySet<string>>();
  for (const step of steps.some(isToKeep) ? steps : []) {
    const own = keptOf(step)?.stamps.keys() ?? step.files ?? [];
    sources.set(
      step,
      new Set([...own, ...operandSteps(step, keptOf).flatMap((operand) => [...sources.get(operand)!])]),
    );
  }
  const toKeep = steps
    .filter((step) => isToKeep(step) && !keptOf(step))
    .map((step, i) => ({
      step,
      results: step.names.map((_, index) => `kept${i + 1}_${index + 1}`),
      sources: sources.get(step)!,
    }));
  const results = targets.map(({ step }, i) => (writesTargets && step.names.length > 0 ? `result${i + 1}` : undefined));
  const write = (variable: Variable, file: string): Statement =>
    assignment([], expression`write(${spell(variable)}, ${expressionOf(inFolder(file))}, format="binary")`, {
      origin: variable.step,
    });
  const writes = [
    ...results.flatMap((file, i) => (file ? [write(targets[i], file)] : [])),
    ...toKeep.flatMap(({ step, results }) =>
      results.map((file, index) => write({ kind: 'variable', step, index }, file)),
    ),
  ];
  const imports = [...namespaces].map(([path, namespace]) => importOf(stringLiteral(path), namespace));
  const { text, origins } = printScript(guarded({ imports, body: [...statements, ...writes] }));
  return { text, inputs, results, stepOfLine: origins as (Step | undefined)[], toKeep };
}
