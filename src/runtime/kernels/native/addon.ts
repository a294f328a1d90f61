/** The compiled kernels of native/, where they were built and the processor can run them. */
import { InputError, messageOf, ScriptError } from '../../../errors.ts';
import { packageFile } from '../../../package-files.ts';
import { generate } from '../../generate.ts';
import { currentDevice } from '../device.ts';
import type { Jobs } from './jobs.ts';

interface InstructionSet {
  readonly vectorBytes: number;
  /** The width of a product's tile. */
  readonly panelBytes: number;
}

/** As native/addon.c exports it. */
interface Exports {
  /** The declarations of each kernel's fields, in C. */
  readonly jobs: Readonly<Record<keyof Jobs, string>>;
  /** Those that this processor has, the best first. */
  readonly sets: Readonly<Record<string, InstructionSet>>;
  readonly run: (call: Int32Array, ...arrays: unknown[]) => number;
  readonly prepare: (bytes: Uint8Array) => number;
  readonly discard: (bytes: Uint8Array) => void;
}

export interface Addon extends InstructionSet, Omit<Exports, 'sets'> {
  readonly setName: string;
  readonly setIndex: number;
}

function open(wanted: string | undefined): Addon {
  const module = { exports: {} as Exports };
  const folder = process.env.ONNX2SYSDS_ADDON_FOLDER || packageFile('dist/runtime/kernels');
  process.dlopen(module, `${folder}/${process.platform}-${process.arch}.node`);
  const { jobs, sets, run, prepare, discard } = module.exports;
  const names = Object.keys(sets);
  const setName = wanted ?? names[0];
  if (!names.includes(setName)) throw new Error(`this processor has ${names.join(' and ') || 'no AVX2'}`);
  return { jobs, run, prepare, discard, ...sets[setName], setName, setIndex: names.indexOf(setName) };
}

const CHOICES = ['wasm', 'native', 'avx512', 'avx2', 'neon'];

function find(): Addon | undefined {
  const choice = process.env.ONNX2SYSDS_KERNELS || undefined;
  if (choice !== undefined && !CHOICES.includes(choice)) {
    throw new InputError(`ONNX2SYSDS_KERNELS is ${JSON.stringify(choice)}; use one of ${CHOICES.join(', ')}`);
  }
  try {
    return choice === 'wasm' ? undefined : open(choice === 'native' ? undefined : choice);
  } catch (cause) {
    if (choice === undefined) return undefined;
    throw new InputError(`ONNX2SYSDS_KERNELS is ${choice}, which does not load: ${messageOf(cause)}`, { cause });
  }
}

let found: { readonly addon: Addon | undefined } | undefined;

export function findAddon(): Addon | undefined {
  return (found ??= { addon: find() }).addon;
}

/** For code that only runs on the native back end. */
export function addon(): Addon {
  return findAddon()!;
}

/** The cost of a job is in multiply-adds of float32. This is that of reading a cell and writing another. */
export const CELL_COST = 16;
/** A few microseconds. Smaller tasks cost more to hand over than they save. */
export const TASK_COST = 2 ** 18;
const TASKS_PER_THREAD = 16;

/** `Call` in native/addon.c: six numbers, then the job. */
const HEADER_FIELDS = 6;
const call = new Int32Array(2 * 64);
const callDoubles = new Float64Array(call.buffer);
const MOST_LEAVES = 16;

function setSize(slot: number, value: number): void {
  call[2 * slot] = value;
  call[2 * slot + 1] = value > 0x7fffffff ? value / 0x100000000 : 0;
}

type Caller = (job: object) => number;

/** Where a field lies in a job like this one: at the top, or in one of its parts. */
function fieldIn(sample: object, name: string): string | undefined {
  if (name in sample) return name;
  const [, operand, axis] = /^(\w+)(Batch|Head|Row)$/.exec(name) ?? [];
  if (`${operand}Strides` in sample) return `${operand}Strides.${axis.toLowerCase()}`;
  const part = ['padding', 'plan'].find((key) => key in sample);
  const inner = part && fieldIn(Reflect.get(sample, part), name);
  return inner && `${part}.${inner}`;
}

/** Generated from the C declarations, so that no list of fields is kept twice. */
function callerOf(kernel: keyof Jobs, sample: object): Caller {
  const pathOf = (name: string): string => `job.${fieldIn(sample, name) ?? name}`;
  const { jobs, run, setIndex } = addon();
  const [stores, pointers]: string[][] = [[], []];
  let slot = HEADER_FIELDS;
  for (const declaration of jobs[kernel].split(';')) {
    for (const [, star, name, isList] of declaration.matchAll(/(\*?)(\w+)(\[\w+\])?(?:,|$)/g)) {
      if (isList) pointers.push(...Array.from({ length: MOST_LEAVES }, (_, i) => `job.${name}[${i}]`));
      else if (star) pointers.push(pathOf(name));
      else if (declaration.includes('double')) stores.push(`callDoubles[${slot}] = ${pathOf(name)} ?? 0;`);
      else stores.push(`setSize(${slot}, +(${pathOf(name)} ?? 0));`);
      slot += isList ? MOST_LEAVES : 1;
    }
  }
  const head = `setSize(0, ${setIndex}); setSize(1, ${Object.keys(jobs).indexOf(kernel)});`;
  const body = `${head} ${stores.join(' ')} return run(call, ${pointers.join()});`;
  return generate(`(job) => { ${body} }`, { call, callDoubles, setSize, run });
}

const callers: Partial<Record<keyof Jobs, Caller>> = {};

/** Runs a kernel on the device's threads, or on fewer where handing out the tasks would take longer than they do. */
export function runKernel<K extends keyof Jobs>(
  kernel: K,
  job: Jobs[K],
  units: number,
  cost: number,
  scratchBytes: number = 0,
): void {
  if (units === 0) return;
  const worthwhile = Math.min(units, Math.floor(cost / TASK_COST));
  const threads =
    worthwhile > 1 ? Math.min(currentDevice().threads, worthwhile, Math.ceil(Math.sqrt(cost / TASK_COST))) : 1;
  setSize(2, units);
  setSize(3, Math.min(worthwhile, threads * TASKS_PER_THREAD));
  setSize(4, threads);
  setSize(5, scratchBytes);
  if ((callers[kernel] ??= callerOf(kernel, job))(job) === 0) {
    throw new ScriptError(`no memory for ${Math.ceil(scratchBytes / 1e6)} MB of working space; use smaller operands`);
  }
}

/** The back end in use, as `--version` and `--stats` name it. */
export function backendName(): string {
  const name = findAddon()?.setName;
  return name === undefined ? 'WebAssembly' : `native (${name})`;
}
