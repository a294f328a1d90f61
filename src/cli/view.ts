import type { Command } from 'commander';
import { addModelOptions, examples, type SetStatus } from './options.ts';
import { parseTolerance } from './verify.ts';

export function addView(program: Command, setStatus: SetStatus): void {
  const command = program
    .command('view')
    .description('write a page that shows a model beside its DML')
    .argument('<model.onnx>')
    .option('-o, --output <page.html>', 'the page to write (default: a temporary file, which opens on a terminal)')
    .option('--profile', 'run the model, and colour its nodes by their time')
    .option('--verify', 'colour the nodes by their distance from onnxruntime');
  addModelOptions(command)
    .option('--rtol <number>', 'for --verify: the relative tolerance', parseTolerance)
    .option('--atol <number>', 'for --verify: the absolute tolerance', parseTolerance)
    .option('--weights-path <path>', 'where the script is to look for its weights')
    .option('--driver', 'show the script as it is for a driver, and the driver too')
    .option('--check', 'write nothing, and fail if the page is stale')
    .addHelpText(
      'after',
      examples(
        'view model.onnx',
        'view model.onnx -o page.html --profile --input in.npz',
        'view model.onnx -o page.html --verify',
      ),
    )
    .action(async (file: string) => setStatus(await (await import('./view-model.ts')).view(file, command.opts())));
}
