import { generate } from '../generate.ts';
import * as jobs from './jobs.ts';
import * as kernels from './protocol.ts';

/** The class of each kernel's job. assembly/index.ts pairs them in the same way. */
const JOB_CLASSES = {
  [kernels.MULTIPLY]: jobs.MultiplyJob,
  [kernels.PACK]: jobs.PackJob,
  [kernels.PAD]: jobs.PadJob,
  [kernels.SLIDE]: jobs.SlideJob,
  [kernels.TRANSPOSE]: jobs.TransposeJob,
  [kernels.COPY]: jobs.CopyJob,
  [kernels.GATHER]: jobs.GatherJob,
  [kernels.FIND_NON_FINITE]: jobs.FindNonFiniteJob,
  [kernels.CHAIN]: jobs.ChainJob,
  [kernels.PER_CHANNEL]: jobs.PerChannelJob,
  [kernels.REDUCE_ROWS]: jobs.ReduceRowsJob,
  [kernels.REDUCE_COLUMNS]: jobs.ReduceColumnsJob,
  [kernels.MULTIPLY_SPARSE]: jobs.SparseMultiplyJob,
  [kernels.MULTIPLY_THIN]: jobs.ThinProductJob,
  [kernels.COLUMN_GROUPS]: jobs.GroupsJob,
  [kernels.CONVERT]: jobs.ConvertJob,
  [kernels.WALK_TREES]: jobs.WalkTreesJob,
  [kernels.MASKED_TREES]: jobs.MaskedTreesJob,
  [kernels.NUMBER_KEYS]: jobs.NumberingJob,
  [kernels.COUNT_FREQUENCIES]: jobs.FrequenciesJob,
  [kernels.CENSUS]: jobs.StripsJob,
  [kernels.SCATTER_STRIPS]: jobs.StripsJob,
  [kernels.CALL_BLAS]: jobs.BlasJob,
  [kernels.ON_BLOCK]: jobs.BlockJob,
  [kernels.ROTATE]: jobs.RotateJob,
};

export type Kernel = keyof typeof JOB_CLASSES;
export type FieldsOf<K extends Kernel> = Readonly<InstanceType<(typeof JOB_CLASSES)[K]>>;

type Writer = (fields: object, control: Int32Array) => void;

/** Generated, since a loop over the names would take as long as a small kernel. */
const writers: (Writer | undefined)[] = [];

/** Lays a job out in a pool's control block. */
export function writeJob<K extends Kernel>(kernel: K, fields: FieldsOf<K>, control: Int32Array): void {
  control[kernels.KERNEL / 4] = kernel;
  (writers[kernel] ??= writerOf(Object.keys(new JOB_CLASSES[kernel]())))(fields, control);
}

function writerOf(names: readonly string[]): Writer {
  const stores = names.map((name, i) => `control[${kernels.JOB / 4 + i}] = fields.${name};`);
  return generate(`(fields, control) => { ${stores.join(' ')} }`);
}
