import type { Command } from 'commander';
import type { Shapes } from '../binding/script-files.ts';
import { examples, shapeOption, type SetStatus } from './options.ts';
import { print, printError } from './terminal.ts';

interface Flags {
  readonly output?: string;
  readonly shape?: Shapes;
  readonly weightsPath?: string;
  readonly check?: boolean;
}

export function addConvert(program: Command, setStatus: SetStatus): void {
  program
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
      '\nWith no command it converts: see `onnx2sysds convert --help` for -o, --shape, --weights-path and --check.',
    )
    .command('convert', { isDefault: true })
    .description('write a model as a DML script (the default)')
    .argument('<model.onnx>')
    .option(
      '-o, --output <out.dml>',
      "the script to write (default: the model's name with .dml, in the current folder)",
    )
    .addOption(shapeOption())
    .option('--weights-path <path>', 'where the script is to look for its weights')
    .option('--check', 'write nothing, and fail if the files are stale')
    .addHelpText('after', examples('model.onnx', 'model.onnx -o out/model.dml --shape x=N,3,48,320 --check'))
    .action(async (model: string, flags: Flags) => setStatus(await convertCommand(model, flags)));
}

async function convertCommand(model: string, flags: Flags): Promise<number> {
  const { convert } = await import('../api/convert.ts');
  const { scriptPath, weightsFolder, functionName, stale } = await convert(model, { ...flags, shapes: flags.shape });
  const files = weightsFolder ? `${scriptPath} and ${weightsFolder}` : scriptPath;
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
