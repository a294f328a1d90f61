// What timing a model puts on a page.
import { describeValue } from '../binding/describe.ts';
import { loadOnEngine, withModel, type LoadedModel } from '../binding/loaded-model.ts';
import type { ModelProfile } from '../binding/model-profile.ts';
import type { ConversionOptions } from '../binding/script-files.ts';
import type { Engine } from '../engines/engine.ts';
import { InputError, ScriptError } from '../errors.ts';
import type { DataOptions, Values } from '../verify/data-sets.ts';
import { seededInputs } from '../verify/seeded-inputs.ts';
import type { Conversion } from './conversion.ts';
import type { Findings } from './index.ts';
import type { Numbering } from './numbering.ts';
import { shownName } from './text.ts';

/** A node's shortest time counts, since the machine has disturbed that least. A slow model gets longer for its first runs. */
const [ENOUGH_MS, PATIENCE_MS] = [500, 3000];
const [FEW_RUNS, MOST_RUNS] = [5, 50];
const MOST_INPUTS_NAMED = 3;

/** Runs the model on the first seeded inputs that it takes, and gives those. */
async function runOnSeeded(model: LoadedModel, { model: { graph }, path }: Conversion): Promise<Values> {
  let refusal: ScriptError | undefined;
  for (const inputs of seededInputs(model.signature.inputs, graph, path)) {
    try {
      await model.run(inputs);
      return inputs;
    } catch (error) {
      if (!(error instanceof ScriptError)) throw error;
      refusal ??= error;
    }
  }
  throw new InputError(
    `${refusal?.message}\nNo seeded inputs suit this model; give some with --input, or their sizes with --shape`,
  );
}

function describeInputs(inputs: Values): string {
  const named = [...inputs].slice(0, MOST_INPUTS_NAMED).map(([name, value]) => `${name} ${describeValue(value)}`);
  const more = inputs.size > named.length ? ` and ${inputs.size - named.length} more` : '';
  return shownName(named.join(', ')) + more;
}

/**
 * An operation's time goes to the items of the innermost line that has any. A line of a layer's function has items in every
 * call of it, and the lines of the calls tell which is meant.
 */
function attribution(
  conversion: Conversion,
  numbering: Numbering,
): (run: ModelProfile['operations']) => Map<number, number> {
  const owners = new Map<number, number[]>();
  function ownersOf(line: number): number[] {
    if (!owners.has(line)) owners.set(line, numbering.itemsOf(conversion.files[0].nodesOfLine(line - 1)));
    return owners.get(line)!;
  }
  const isWithin = (item: number, outer: readonly number[]): boolean =>
    item >= 0 && (outer.includes(item) || isWithin(numbering.items[item].parent, outer));
  return (operations) => {
    const totals = new Map<number, number>();
    for (const { lines, milliseconds } of operations) {
      const items = lines.map(ownersOf).reduce((outer, own) => {
        const inner = own.filter((item) => isWithin(item, outer));
        return inner.length > 0 ? inner : own.length > 0 ? own : outer;
      }, []);
      for (const item of items) totals.set(item, (totals.get(item) ?? 0) + milliseconds / items.length);
    }
    return totals;
  };
}

/** The first run reads the weights and compiles the script, and is not counted. */
export function timeFindings(
  engine: Engine,
  conversion: Conversion,
  options: ConversionOptions,
  given: DataOptions['inputs'],
): Promise<Findings> {
  const loading = loadOnEngine(engine, conversion.model, conversion.path, { ...options, profile: true });
  return withModel(loading, async (model) => {
    let inputs = given?.(model.signature, conversion.model.graph, model.inference);
    if (inputs) await model.run(inputs);
    else inputs = await runOnSeeded(model, conversion);
    model.takeProfile();
    const runs: ModelProfile['operations'][] = [];
    const start = performance.now();
    do {
      await model.run(inputs);
      runs.push(model.takeProfile()!.operations);
    } while (runs.length < MOST_RUNS && performance.now() - start < (runs.length < FEW_RUNS ? PATIENCE_MS : ENOUGH_MS));
    const lead = runs.length === 1 ? 'One run' : `Each node's shortest time in ${runs.length} runs`;
    const about = `${lead} on ${given ? 'the given' : 'seeded'} inputs (${describeInputs(inputs)})`;
    return {
      notices: [],
      measure(numbering) {
        const times = runs.map(attribution(conversion, numbering));
        const shortest = (item: number): number => Math.min(...times.map((run) => run.get(item) ?? 0)) / 1000;
        return { kind: 'time', about, amounts: Array.from(times[0].keys(), (item) => [item, shortest(item)]) };
      },
    };
  });
}
