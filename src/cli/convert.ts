import { existsSync } from 'node:fs';
import path from 'node:path';
import type { Command } from 'commander';
import { InputError } from '../errors.ts';
import { portablePath } from '../paths.ts';
import {
  addConversionOptions,
  conversionOf,
  examples,
  parseColumns,
  type ConversionFlags,
  type SetStatus,
} from './options.ts';
import { print, printError } from './terminal.ts';
import { expandWildcards } from './wildcards.ts';

interface Flags extends ConversionFlags {
  readonly output?: string;
  readonly weightsPath?: string;
  readonly driver?: boolean;
  readonly columns?: readonly string[];
  readonly keep?: readonly string[];
  readonly check?: boolean;
}

export function addConvert(program: Command, setStatus: SetStatus): void {
  const command = program
    .usage('[command] [options] <file>')
    .addHelpText(
      'after',
      examples(
        'model.onnx -o out/model.dml',
        'run model.onnx --input in.npz',
        'verify model.onnx',
        'inspect model.onnx',
      ),
    )
    .addHelpText(
      'after',
      '\nWith no command it converts: see `onnx2sysds convert --help` for -o, --shape, --outputs, --driver and --check.',
    )
    .command('convert', { isDefault: true })
    .description('write models as DML scripts (the default)')
    .argument('<model.onnx...>')
    .option(
      '-o, --output <out.dml | folder>',
      "the script to write, or a folder for several (default: the model's name with .dml, in the current folder)",
    );
  addConversionOptions(command)
    .option('--weights-path <path>', 'where the script is to look for its weights')
    .option('--driver', 'also write <name>_driver.dml, which scores the table $input and writes $output')
    .option(
      '--columns <a,b,c>',
      "for --driver: the columns that fill a model's single input, in the model's order",
      parseColumns,
    )
    .option('--keep <id,...>', 'for --driver: columns of the table to copy to the output', parseColumns)
    .option('--check', 'write nothing, and fail if the files are stale')
    .addHelpText(
      'after',
      examples(
        'model.onnx',
        'model.onnx -o out/model.dml --shape x=N,3,48,320 --driver',
        'models/*.onnx -o dml --check',
      ),
    )
    .action(async (operands: string[], flags: Flags) => {
      const models = expandWildcards(operands);
      setStatus(await (models.length > 1 ? convertAll(models, flags) : convertOne(models[0], flags)));
    });
}

/** A model that cannot be converted does not keep the others from it. The status is the worst. */
async function convertAll(models: readonly string[], flags: Flags): Promise<number> {
  const [{ driverPathOf }, { scriptNameOf, weightsFolderOf }] = await Promise.all([
    import('../api/convert.ts'),
    import('../binding/script-files.ts'),
  ]);
  const { output = '.', weightsPath } = flags;
  if (/\.dml$/i.test(output)) throw new InputError(`${output}: several models need a folder as their output`);
  const owners = new Map<string, string>();
  for (const model of models) {
    if (!existsSync(model)) throw new InputError(`${model}: there is no such file`);
    for (const name of [scriptNameOf(model), ...(flags.driver ? [driverPathOf(scriptNameOf(model))] : [])]) {
      // Some file systems do not tell cases apart.
      const other = owners.get(name.toLowerCase());
      if (other) throw new InputError(`${other} and ${model} would both become ${name}; convert them to two folders`);
      owners.set(name.toLowerCase(), model);
    }
  }
  let status = 0;
  for (const model of models) {
    const name = scriptNameOf(model);
    const own = {
      output: path.join(output, name),
      weightsPath: weightsPath && `${portablePath(weightsPath).replace(/\/$/, '')}/${weightsFolderOf(name)}`,
    };
    try {
      status = Math.max(status, await convertOne(model, { ...flags, ...own }));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      printError(`error: ${error.message}`);
      status = 2;
    }
  }
  return status;
}

async function convertOne(model: string, flags: Flags): Promise<number> {
  const { convert } = await import('../api/convert.ts');
  const { functionName, stale, ...written } = await convert(model, { ...flags, ...conversionOf(flags) });
  const files = [written.scriptPath, written.weightsFolder, written.driverPath]
    .filter(Boolean)
    .reduce((text, file, i, all) => `${text}${i < all.length - 1 ? ',' : ' and'} ${file}`);
  if (flags.check && stale.length > 0) {
    const more = stale.length > 5 ? ` and ${stale.length - 5} more` : '';
    printError(
      `error: stale or missing: ${stale.toReversed().slice(0, 5).join(', ')}${more}; convert ${model} again without --check`,
    );
    return 1;
  }
  print(flags.check ? `Up to date: ${files}` : `Wrote ${files}; the main function is ${functionName}`);
  return 0;
}
