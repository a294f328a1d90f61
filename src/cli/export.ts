import type { Command } from 'commander';
import type { ExportOptions } from '../api/export.ts';
import { examples, parseNamedArgument, shapeOption } from './options.ts';
import { print } from './terminal.ts';

interface Flags extends Omit<ExportOptions, 'shapes'> {
  readonly shape?: ExportOptions['shapes'];
}

export function addExport(program: Command): void {
  const shape = shapeOption();
  shape.flags = '--shape <X=N,4>';
  shape.description = "an input's rows and columns; a name leaves an axis free";
  program
    .command('export')
    .description('write a DML function as an ONNX model')
    .argument('<script.dml>')
    .requiredOption('--function <name>', 'a function of the script, or an algorithm of the library')
    .option('-o, --output <model.onnx>', 'the model (default: <function>.onnx)')
    .addOption(shape)
    .option('--bind <name=file...>', 'fix a parameter to what a file holds', parseNamedArgument)
    .option('--nvargs <name=value...>', "fix a scalar parameter, or give the script's $name", parseNamedArgument)
    .option('--float32', 'compute in float32, not in double')
    .addHelpText('after', examples('export score.dml --function predict --shape X=N,107 --bind B=B.csv -o model.onnx'))
    .action(async (script: string, flags: Flags) => {
      const { exportOnnx } = await import('../api/export.ts');
      const output = flags.output ?? `${flags.function.split('::').at(-1)}.onnx`;
      await exportOnnx(script, { ...flags, shapes: flags.shape, output });
      print(`Wrote ${output}`);
    });
}
