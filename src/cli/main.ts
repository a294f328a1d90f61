import { existsSync, readFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { Command, CommanderError } from 'commander';
import { InputError, messageOf, ScriptError } from '../errors.ts';
import { packageFile } from '../package-files.ts';
import { suggestion } from '../suggestion.ts';
import { addCompress } from './compress.ts';
import { addConvert } from './convert.ts';
import { addExport } from './export.ts';
import { addInspect } from './inspect.ts';
import { addRun } from './run.ts';
import { fromSystemdsSpelling } from './systemds-flags.ts';
import { printError } from './terminal.ts';
import { addVerify } from './verify.ts';

/** Runs a command line and gives its exit status. Commands import their work only when they run, to start fast. */
export async function main(args: readonly string[]): Promise<number> {
  const { version, description } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8'));
  const program = new Command('onnx2sysds')
    .description(description)
    .version(version)
    .option('--debug', 'show the stack of an error')
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError('Run it with --help for the options and an example.')
    .exitOverride();
  let status = 0;
  for (const add of [addConvert, addRun, addVerify, addInspect, addCompress, addExport])
    add(program, (code: number) => (status = code));
  process.stdout.off('error', ignoreClosedPipe).on('error', ignoreClosedPipe);
  try {
    if (args.length === 0) program.help({ error: true });
    refuseAsModel(args[0], program);
    await program.parseAsync(args.includes('run') ? fromSystemdsSpelling(args) : args, { from: 'user' });
    return status;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    return report(error, program.opts().debug === true);
  }
}

/** A first word that is no command is converted. These two would then get an error that misleads. */
function refuseAsModel(word: string, program: Command): void {
  const commands = [...program.commands.map((command) => command.name()), 'help'];
  if (/^[a-z]+$/.test(word) && !commands.includes(word) && !existsSync(word)) {
    throw new InputError(`"${word}" is no command and no file${suggestion(word, commands) || '; see --help'}`);
  }
  if (/^[^-].*\.dml$/i.test(word)) throw new InputError(`${word} is a script, not a model; put \`run\` before it`);
}

/** A reader that has had enough, such as `head`, is no error. */
function ignoreClosedPipe(error: NodeJS.ErrnoException): void {
  if (error.code !== 'EPIPE') throw error;
}

function report(error: unknown, debug: boolean): number {
  const aboutInput = error instanceof InputError || (error instanceof Error && 'syscall' in error);
  const message = messageOf(error);
  if (debug) printError(inspect(error));
  else if (aboutInput || error instanceof ScriptError) printError(`error: ${message}`);
  else printError(`error: ${message}\nThis is unexpected; --debug shows where it happened.`);
  return aboutInput ? 2 : 1;
}
