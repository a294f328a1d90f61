/**
 * What the compiler calls. Only variables and lists hold compressed matrices, so built-ins and intrinsics never see one:
 * a call with one among its arguments comes here, and either stays compressed or goes on with plain arguments.
 */
import type { Operation } from '../builtins/define.ts';
import { applyCellwise } from '../cellwise/chain.ts';
import type { Step } from '../cellwise/operations.ts';
import type { Application } from '../compiler/node.ts';
import type { Context } from '../context.ts';
import type { Intrinsic } from '../intrinsics/define.ts';
import { isMatrix, release, retain, type Held, type Value } from '../values.ts';
import { applyToTuples } from './cellwise.ts';
import { hasSignedZeros, isCompressed, isTransposed } from './compressed.ts';
import { callPlain } from './expand.ts';
import { readsCompressed, writesCompressed } from './file-builtins.ts';
import { BLIND_TO_SIGNS, HANDLERS, isAnyMatrix, ON_TRANSPOSED, PRODUCTS } from './operations.ts';
import { asCategories, countProduct, forced, holdable, inheritPlan } from './policy.ts';
import { usingPlans } from './subsets.ts';

export type HeldOperation = (...args: (Held | undefined)[]) => ReturnType<Operation>;

/** The built-ins whose result `--compress always` compresses. */
const SOURCES = new Set(['read', 'rand', 'matrix', 'seq', 'table', 'ctable', 'as.matrix', 'cbind', 'rbind']);

function thenApply(run: Operation, next: (result: Held) => Held): Operation {
  return (...args) => next(run(...args) as Held);
}

function counted<A extends Held | undefined, R>(run: (...args: A[]) => R): (...args: A[]) => R {
  return (a, b) => {
    if (isAnyMatrix(a) && isAnyMatrix(b)) countProduct(a, b);
    return run(a, b);
  };
}

function ifCategories(result: Held, context: Context): Held {
  return isMatrix(result) ? asCategories(result, context) : result;
}

/** The built-in, made to give a compressed result where it should. */
function producing(plain: Operation, { label, names = [] }: Application, context: Context): Operation {
  let run = plain;
  if (label === 'read') run = readsCompressed(run, names, context);
  if (label === 'removeEmpty' && context.compress === 'auto') run = usingPlans(run, context);
  if (label === 'table' || label === 'ctable') {
    run = thenApply(run, (result) => ifCategories(result, context));
  }
  return context.compress === 'always' && SOURCES.has(label) ? thenApply(run, forced) : run;
}

/** The two ways to make a call: `direct` if no argument is compressed, and `gated` if one is. */
export function linkCall(
  application: Application,
  plain: Operation,
  context: Context,
): { direct: Operation; gated: HeldOperation } {
  const { callee, label, names = [] } = application;
  if (callee.takesCompressed) return { direct: plain, gated: plain as HeldOperation };
  const { consumes = 0 } = callee;
  const direct = producing(plain, application, context);
  const handler = HANDLERS.get(label);
  const call = { label, context, plain };
  const gated: HeldOperation = (...args) => {
    const needsCells =
      (args.some(isTransposed) && !ON_TRANSPOSED.has(label)) ||
      (!BLIND_TO_SIGNS.has(label) && args.some((arg) => isAnyMatrix(arg) && hasSignedZeros(arg)));
    const result = needsCells ? undefined : handler?.(args, call);
    if (result === undefined) return callPlain(direct, args, label, context, consumes);
    args.slice(0, consumes).forEach(release);
    return isCompressed(result) ? holdable(result, context) : result;
  };
  if (label === 'write')
    return { direct: writesCompressed(direct, names, context), gated: writesCompressed(gated, names, context) };
  return PRODUCTS.includes(label) && context.compress === 'auto'
    ? { direct: counted(direct), gated: counted(gated) }
    : { direct, gated };
}

/** An intrinsic takes plain arguments. The one that stands in for a `table` of categories gives what that would. */
export function callIntrinsic(
  run: Intrinsic,
  args: readonly Held[],
  name: string,
  context: Context,
): Held[] | undefined {
  const results = callPlain((...plain) => run(plain), args, name, context);
  const compresses = name === 'one_hot' && (!context.runsModel || context.compress === 'always');
  return compresses ? results?.map((result) => ifCategories(result, context)) : results;
}

/** The steps one by one on the dictionaries, or undefined if one of them needs the cells. */
function runOnTuples(steps: readonly Step[], leaves: readonly Held[]): Held | undefined {
  if (leaves.some((leaf) => isTransposed(leaf) || (isMatrix(leaf) && leaf.rows > 1))) return undefined;
  const registers = [...leaves];
  try {
    for (const { operation, inputs } of steps) {
      const operands = inputs.map((input) => registers[input]);
      const result = operands.some(isCompressed)
        ? applyToTuples(operation, operands)
        : applyCellwise(operation, ...(operands as Value[]));
      if (result === undefined) return undefined;
      registers.push(result);
    }
    return retain(registers[registers.length - 1]);
  } finally {
    registers.slice(leaves.length).forEach(release);
  }
}

/** A chain of cell-wise steps with a compressed matrix among its leaves. */
export function gatedChain(
  steps: readonly Step[],
  plain: (...leaves: Value[]) => Value,
  label: string,
  context: Context,
): (...leaves: Held[]) => Held {
  return (...leaves) => {
    const result = runOnTuples(steps, leaves);
    if (result === undefined) return callPlain(plain, leaves, label, context);
    inheritPlan(result, leaves.find(isCompressed)!);
    return result;
  };
}
