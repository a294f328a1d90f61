import { statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import type { Command } from 'commander';
import { InputError } from '../errors.ts';
import { readStart } from '../formats/files.ts';
import { refuseToReplace } from '../paths.ts';
import { waitForReader } from '../standard-output.ts';
import {
  addModelOptions,
  algorithmsOption,
  examples,
  inputPaths,
  parseColumns,
  parseNamedArgument,
  reportsOf,
} from './options.ts';
import type { RunModelFlags } from './run-model.ts';

interface Flags extends RunModelFlags {
  readonly f?: string;
  readonly s?: string;
  readonly nvargs?: Readonly<Record<string, string>>;
  readonly args?: readonly string[];
}

export function addRun(program: Command): void {
  const command = program
    .command('run')
    .description('run a model or a DML script')
    .argument('[model.onnx | script.dml]');
  addModelOptions(command)
    .option(
      '-o, --output <file>',
      "a model's outputs: .csv, .tsv, .jsonl, .csv.gz, .parquet, .arrow, .npz, .json, or - for CSV on standard output (default: a preview)",
    )
    .option('--keep <id,...>', "columns of an input table to copy to the output, or '*' for all", parseColumns)
    .option('--bad-rows <file>', 'set aside the rows of a table that cannot be scored, with the reasons, and go on')
    .option('-f <script.dml>', 'the script, as SystemDS names it; -nvargs, -args, -stats and -explain work too')
    .option('-s <text>', 'the text of a script, in place of a file')
    .option('--nvargs <name=value...>', "values of a script's $name", parseNamedArgument)
    .option('--args <values...>', "values of a script's $1, $2 and so on")
    .option('--stats', 'report the heaviest nodes, operations and lines on standard error')
    .option('--explain', "show the bundled engine's plan on standard error: fusions, intrinsics, compression")
    .addOption(algorithmsOption())
    .addHelpText(
      'after',
      examples(
        'run pipeline.onnx --input customers.csv --keep id --output scores.csv',
        'run model.onnx --input sales.csv --columns month,store_id,price --keep order_id',
        "run pipeline.onnx --input parts/ --keep '*' --bad-rows bad.csv --output scores.parquet",
        'run model.onnx --input in.npz --output out.npz',
        'run model.onnx --engine spark --master yarn --input hdfs:///rows --output hdfs:///scores',
        'run script.dml --nvargs X=data.csv k=3 --stats',
      ),
    )
    .action(runCommand);
}

async function runText(text: string, flags: Flags): Promise<void> {
  const folder = (await import('../temporary-folder.ts')).temporaryFolder();
  const script = path.join(folder.path, 'script.dml');
  try {
    writeFileSync(script, text);
    await runCommand(script, { ...flags, s: undefined });
  } catch (error) {
    // The folder means nothing to the user.
    if (error instanceof Error) error.message = error.message.replaceAll(script, 'script.dml');
    throw error;
  } finally {
    folder.remove();
  }
}

/** A model begins with control characters, in every framework's format, and a script never does. */
function isBinary(file: string): boolean {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) return false;
  return readStart(file, 16).some((byte) => byte > 0 && byte < 32 && (byte < 9 || byte > 13));
}

async function runCommand(operand: string | undefined, flags: Flags): Promise<void> {
  if (flags.s !== undefined) {
    if ((operand ?? flags.f) !== undefined) throw new InputError('give a file to run or -s, not both');
    return runText(flags.s, flags);
  }
  const file = operand ?? flags.f;
  if (file === undefined || (operand !== undefined && flags.f !== undefined)) {
    throw new InputError('name one model or script to run, before any option that takes a list');
  }
  const extension = path.extname(file).toLowerCase();
  const isModel = extension === '.onnx' || (extension !== '.dml' && (flags.input !== undefined || isBinary(file)));
  const jobs = isModel && flags.engine === 'spark' ? await import('./run-job.ts') : undefined;
  const isJob = jobs?.isJob(flags) ?? false;
  const misplaced = (
    isModel
      ? (['nvargs', 'args', 'algorithms'] as const)
      : (['input', 'output', 'outputs', 'shape', 'keep', 'badRows', 'columns', 'decimal'] as const)
  ).find((flag) => flags[flag] !== undefined);
  if (misplaced) {
    throw new InputError(
      `--${misplaced.replace('badRows', 'bad-rows')} is for a ${isModel ? 'script' : 'model'}, and ${file} is not one; leave it out`,
    );
  }
  if (isJob && flags.badRows) throw new InputError('--bad-rows is not for a job that Spark reads itself; leave it out');
  refuseToReplace(flags.output, [file, ...inputPaths(flags)]);
  if (isJob) return jobs!.runJob(file, flags);
  if (isModel) return (await import('./run-model.ts')).runModel(file, flags);
  const { runScript } = await import('../api/run-script.ts');
  waitForReader();
  await runScript(file, { ...flags, ...reportsOf(flags) });
}
