import { existsSync, readFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { Command, CommanderError } from 'commander';
import { BOUNDS_CHECK_FLAG, lacksBoundsCheckFlag } from '../address-space.ts';
import { InputError, messageOf, ScriptError } from '../errors.ts';
import { packageFile } from '../package-files.ts';
import { checkOutput, outputFailure, watchOutput } from '../standard-output.ts';
import { suggestion } from '../suggestion.ts';
import { sendWarningsTo } from '../warnings.ts';
import { addCompress } from './compress.ts';
import { addConvert } from './convert.ts';
import { addExport } from './export.ts';
import { addInspect } from './inspect.ts';
import { addRepl } from './repl.ts';
import { addRun } from './run.ts';
import { fromSystemdsSpelling } from './systemds-flags.ts';
import { printError, printRemark } from './terminal.ts';
import { resolveUris } from './uris.ts';
import { addVerify } from './verify.ts';
import { addView } from './view.ts';

/** Runs a command line and gives its exit status. Commands import their work only when they run, to start fast. */
export async function main(args: readonly string[]): Promise<number> {
  const { version, description } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8'));
  const program = new Command('onnx2sysds')
    .description(description)
    .version(args.some((arg) => arg === '--version' || arg === '-V') ? await versionText(version) : version)
    .option('--debug', 'show the stack of an error')
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError('Run it with --help for the options and an example.')
    .hook('preAction', (_, command) => resolveUris(command))
    .exitOverride();
  sendWarningsTo((text) => printRemark('warning', text));
  let status = 0;
  for (const add of [addConvert, addRun, addRepl, addVerify, addInspect, addView, addCompress, addExport])
    add(program, (code: number) => (status = code));
  watchOutput();
  try {
    if (args.length === 0) program.help({ error: true });
    refuseAsModel(args[0], program);
    await program.parseAsync(args.includes('run') || args.includes('-help') ? fromSystemdsSpelling(args) : args, {
      from: 'user',
    });
    checkOutput();
    return status;
  } catch (error) {
    if (error instanceof CommanderError && error.exitCode !== 0) return 2;
    const cause = outputFailure() ?? error;
    return cause instanceof CommanderError ? 0 : report(cause, program.opts().debug === true);
  }
}

async function versionText(version: string): Promise<string> {
  const { backendName } = await import('../runtime/kernels/native/addon.ts');
  try {
    return `${version}\nkernels: ${backendName()}`;
  } catch (error) {
    return `${version}\nkernels: none (${messageOf(error)})`;
  }
}

/** The program's entry. Where the address space is limited, the command runs in a Node that reserves less of it. */
export async function start(): Promise<number> {
  if (!lacksBoundsCheckFlag()) return main(process.argv.slice(2));
  return (await import('./restart.ts')).restartWith(BOUNDS_CHECK_FLAG);
}

/** A first word that is no command is converted. These two would then get an error that misleads. */
function refuseAsModel(word: string, program: Command): void {
  const commands = [...program.commands.map((command) => command.name()), 'help'];
  if (/^[a-z]+$/.test(word) && !commands.includes(word) && !existsSync(word)) {
    throw new InputError(`"${word}" is no command and no file${suggestion(word, commands) || '; see --help'}`);
  }
  if (/^[^-].*\.dml$/i.test(word)) throw new InputError(`${word} is a script, not a model; put \`run\` before it`);
}

function report(error: unknown, debug: boolean): number {
  const aboutInput = error instanceof InputError || (error instanceof Error && 'syscall' in error);
  const message = messageOf(error);
  if (debug) printError(inspect(error));
  else if (aboutInput || error instanceof ScriptError) printError(`error: ${message}`);
  else printError(`error: ${message}\nThis is unexpected; --debug shows where it happened.`);
  return aboutInput ? 2 : 1;
}
