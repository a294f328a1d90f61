import path from 'node:path';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { InputError } from '../errors.ts';
import { addModelOptions, examples, type ModelFlags } from './options.ts';
import { print, printError } from './terminal.ts';

interface Flags extends ModelFlags {
  readonly f?: string;
  readonly output?: string;
  readonly nvargs?: Readonly<Record<string, string>>;
  readonly args?: readonly string[];
  readonly stats?: boolean;
}

export function addRun(program: Command): void {
  const command = program
    .command('run')
    .description('run a model or a DML script')
    .argument('[model.onnx | script.dml]');
  addModelOptions(command)
    .option('-o, --output <file>', "a model's outputs: out.npz or out.json (default: a table on the terminal)")
    .option('-f <script.dml>', 'the script, as SystemDS names it; -nvargs, -args and -stats work too')
    .option('--nvargs <name=value...>', "values of a script's $name", parseNamedArgument)
    .option('--args <values...>', "values of a script's $1, $2 and so on")
    .option('--stats', "report a script's heaviest operations on standard error")
    .addOption(
      new Option('--algorithms <whose>', 'whose lm, kmeans and the like come first (default: bundled)').choices([
        'bundled',
        'apache',
      ]),
    )
    .addHelpText(
      'after',
      examples('run model.onnx --input in.npz --output out.npz', 'run script.dml --nvargs X=data.csv k=3 --stats'),
    )
    .action(runCommand);
}

/** SystemDS writes long options with one dash, and may follow -stats by a number of lines. */
export function fromSystemdsSpelling(args: readonly string[]): string[] {
  return args
    .filter((arg, i) => !(args[i - 1] === '-stats' && /^\d+$/.test(arg)))
    .map((arg) => (/^-(nvargs|args|stats)$/.test(arg) ? `-${arg}` : arg));
}

function parseNamedArgument(text: string, earlier: Flags['nvargs'] = {}): Flags['nvargs'] {
  const [, name, value] = /^\$?([^=]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined) throw new InvalidArgumentError('Write name=value.');
  return { ...earlier, [name]: value };
}

async function runCommand(operand: string | undefined, flags: Flags): Promise<void> {
  const file = operand ?? flags.f;
  if (file === undefined || (operand !== undefined && flags.f !== undefined)) {
    throw new InputError('name one model or script to run, before any option that takes a list');
  }
  const extension = path.extname(file).toLowerCase();
  const isModel = extension === '.onnx' || (extension !== '.dml' && flags.input !== undefined);
  const misplaced = (
    isModel ? (['nvargs', 'args', 'stats', 'algorithms'] as const) : (['input', 'output', 'shape'] as const)
  ).find((flag) => flags[flag] !== undefined);
  if (misplaced) {
    throw new InputError(
      `--${misplaced} is for a ${isModel ? 'script' : 'model'}, and ${file} is not one; leave it out`,
    );
  }
  if (isModel) return runModel(file, flags);
  const { runScript } = await import('../api/run-script.ts');
  await runScript(file, { ...flags, stats: flags.stats ? printError : undefined });
}

async function runModel(file: string, flags: Flags): Promise<void> {
  const [{ loadModel }, { withEngine }, { loadOnEngine, withModel }, { readInputs }, { outputWriter }, { tableOf }] =
    await Promise.all([
      import('../onnx/load.ts'),
      import('../engines/index.ts'),
      import('../binding/loaded-model.ts'),
      import('./input-files.ts'),
      import('./output-files.ts'),
      import('./table.ts'),
    ]);
  const write = flags.output === undefined ? undefined : outputWriter(flags.output);
  const model = loadModel(file);
  const outputs = await withEngine(flags, (engine) =>
    withModel(loadOnEngine(engine, model, file, flags.shape), (loaded) =>
      loaded.run(readInputs(flags.input ?? [], loaded.signature.inputs)),
    ),
  );
  if (write) write(outputs);
  else print([...outputs].map(([name, value]) => tableOf(name, value)).join('\n\n'));
}
