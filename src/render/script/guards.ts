// SystemDS 3.4.0 compiles two kinds of call wrongly, with no error:
// - Where a function has several callers, it may write the scalar arguments of one into the body for all.
// - Where it inlines a function in a branch or a loop, a scalar result may keep the variable's old value.
// A loop that never runs prevents both: the function is no longer inlined, and what the loop assigns is not constant.
// A third is a call in a loop: it compiles the sizes of the first turn's matrices into a function that has no other caller,
// and into all that this one calls. A function for matrices of any size therefore calls itself in that loop.
import { MANIFEST } from '../../tensor-library/manifest.ts';
import { LOCAL, type Target } from '../target.ts';
import { wrapped } from './wrapping.ts';

const HEAD = /^(\w+) = function\(([^)]*)\)\s+return \(([^)]*)\) \{$/m;
const SCALAR = /\b(?:int|double|boolean|string) (\w+)/g;
const REASON = '# Never runs: it keeps SystemDS from mistaking scalars for constants.';
const SIZE_REASON = "# Never runs: a second caller keeps SystemDS from taking one call's sizes for constants.";
const SPARK_REASON = '# Never runs: Spark caches what a loop reads, and would else compute it again for each use.';

function scalarsIn(declarations: string): string[] {
  return Array.from(declarations.matchAll(SCALAR), ([, name]) => name);
}

function selfCall(name: string, parameters: string, results: string): string {
  const [given, [result]] = [parameters, results].map((declarations) => declarations.match(/\w+(?=,|$)/g) ?? []);
  return wrapped(`while (FALSE) { [${result}] = ${name}(${given.join(', ')}) }`).replaceAll('\n', '\n  ');
}

/**
 * The functions of a script, with that loop in those that need it. The last is the main one, which anything may call.
 * `anySize` names those whose matrices may change in size from call to call.
 */
export function guarded(functions: readonly string[], anySize: ReadonlySet<string>, target: Target = LOCAL): string[] {
  const calls = new Map<string, number>();
  for (const text of functions) {
    for (const [, name] of text.replace(/"(?:[^"\\]|\\.)*"|#.*/g, '').matchAll(/\b(\w+)\(/g)) {
      calls.set(name, (calls.get(name) ?? 0) + 1);
    }
  }
  return functions.map((text, i) =>
    text.replace(HEAD, (head, name: string, parameters: string, results: string) => {
      if (anySize.has(name)) return [head, SIZE_REASON, selfCall(name, parameters, results)].join('\n  ');
      const isShared = i === functions.length - 1 || (calls.get(name) ?? 0) > 1;
      const assignments = isShared ? scalarsIn(parameters).map((scalar) => `${scalar} = ${scalar}`) : [];
      const losesResults = scalarsIn(results).length > 0 && !/^ +(if|for|while) \(/m.test(text);
      const reasons = assignments.length > 0 || losesResults ? [REASON] : [];
      const reread = MANIFEST.get(name)?.rereads;
      if (target.cachesRereads && reread) {
        reasons.push(SPARK_REASON);
        assignments.push(`cached = ${reread}`);
      }
      if (reasons.length === 0) return head;
      const loop = `while (FALSE) {${assignments.length > 0 ? ` ${assignments.join('; ')} ` : ''}}`;
      return [head, ...reasons, loop].join('\n  ');
    }),
  );
}
