import type { Command } from 'commander';
import { addRuntimeOptions, algorithmsOption, examples, parseNamedArgument, type SetStatus } from './options.ts';
import type { ReplFlags } from './repl-loop.ts';

export function addRepl(program: Command, setStatus: SetStatus): void {
  const command = program
    .command('repl')
    .description('type DML and see its values; variables and functions last')
    .argument('[script.dml]', 'a script to run first, whose variables stay')
    .option('--nvargs <name=value...>', 'values of $name', parseNamedArgument);
  addRuntimeOptions(command)
    .addOption(algorithmsOption())
    .addHelpText('after', examples('repl', 'repl prepare.dml --nvargs X=data.csv'))
    .action(async (script: string | undefined, flags: ReplFlags) => {
      const { repl } = await import('./repl-loop.ts');
      setStatus(await repl(script, flags));
    });
}
