import type { Command } from 'commander';
import { examples } from './options.ts';
import { print, printJson } from './terminal.ts';

export function addCompress(program: Command): void {
  program
    .command('compress')
    .description('compress a matrix without loss, and show its column groups')
    .argument('<matrix file>', "an .npy file, or any that DML's read takes")
    .option('-o, --output <file>', 'write the compressed matrix, which read loads as it is')
    .option('--json', 'print the report as JSON')
    .addHelpText('after', examples('compress flights.csv', 'compress flights.csv -o flights.cmp --json'))
    .action(async (file: string, flags: { output?: string; json?: boolean }) => {
      const { compressFile, describeReport } = await import('./compress-file.ts');
      const report = compressFile(file, flags.output);
      if (flags.json) printJson(report);
      else print(describeReport(file, report).join('\n'));
    });
}
