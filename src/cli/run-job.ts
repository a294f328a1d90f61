import { statSync } from 'node:fs';
import path from 'node:path';
import { withEngine } from '../engines/index.ts';
import { scoreInPlace } from '../engines/spark-jobs/job.ts';
import { InputError } from '../errors.ts';
import { metadataFileOf } from '../formats/metadata.ts';
import { cutAt, warnOfMixUp } from '../onnx/cut.ts';
import { loadModel } from '../onnx/load.ts';
import { isUri } from '../paths.ts';
import { conversionOf } from './options.ts';
import type { RunModelFlags } from './run-model.ts';
import { printError, printRemark } from './terminal.ts';

const WRITTEN_BY_NODE = /\.(?:csv|npz|json|jsonl|ndjson|arrow|feather)$|^-$/i;
const READ_BY_NODE = /\.(?:jsonl?|ndjson|arrows?|feather|xlsx)$|^-$/i;

const entryAt = (file: string): ReturnType<typeof statSync> => statSync(file, { throwIfNoEntry: false });

/** A URI, a folder of parts, or a file in a format of SystemDS's own. */
function isStored(input: string): boolean {
  if (isUri(input) || entryAt(input)?.isDirectory()) return true;
  return path.extname(input) !== '.csv' && entryAt(metadataFileOf(input)) !== undefined;
}

/** Whether Spark is to read and write the data itself. */
export function isJob({ input = [], output }: RunModelFlags): boolean {
  const toStore =
    output !== undefined &&
    (isUri(output) || (!WRITTEN_BY_NODE.test(output) && !input.some((name) => READ_BY_NODE.test(name))));
  return toStore || input.some(isStored);
}

export async function runJob(file: string, flags: RunModelFlags): Promise<void> {
  const { input: [input, second] = [], output, keep = [], columns } = flags;
  if (input === undefined || second !== undefined || /\.np[yz]$/i.test(input))
    throw new InputError(
      'a job on Spark reads one table; give one --input, which is CSV or Parquet, or has a .mtd file',
    );
  if (output === undefined || (WRITTEN_BY_NODE.test(output) && !/\.csv$/i.test(output)))
    throw new InputError(`${input}: Spark writes its results as a folder of parts; name that with --output`);
  if (flags.decimal === 'comma') throw new InputError(`${input}: Spark reads numbers only with a decimal point`);
  const model = cutAt(loadModel(file), flags.outputs, file);
  warnOfMixUp(model.graph, output);
  const job = {
    input,
    output,
    keep,
    columns,
    conversion: conversionOf(flags),
    stats: flags.stats ? printError : undefined,
  };
  await withEngine(flags, (engine) =>
    scoreInPlace(engine, engine.storage!, model, file, { ...job, remark: printRemark }),
  );
}
