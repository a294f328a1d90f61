import { InvalidArgumentError, Option, type Command } from 'commander';
import type { ConversionOptions, Shapes } from '../binding/script-files.ts';
import type { RunOptions } from '../engines/engine.ts';
import { engineChoices, type EngineOptions } from '../engines/index.ts';
import { InputError } from '../errors.ts';
import { stopJavaOnSignals } from './signals.ts';
import { printError } from './terminal.ts';

export type SetStatus = (status: number) => void;

export interface ConversionFlags {
  readonly shape?: Shapes;
  readonly outputs?: readonly string[];
  readonly templates?: string;
}

export interface ModelFlags extends EngineOptions, ConversionFlags {
  readonly input?: readonly string[];
  readonly columns?: readonly string[];
  readonly decimal?: 'point' | 'comma';
}

export function shapeOption(): Option {
  return new Option('--shape <x=N,3,48,320>', "replace an input's dimensions; a name leaves an axis free").argParser(
    parseShape,
  );
}

/** The options of every command that converts a model. */
export function addConversionOptions(command: Command): Command {
  return command
    .addOption(shapeOption())
    .option(
      '--outputs <a,b>',
      'values of the model to compute in place of its outputs; `inspect --values` lists them',
      parseValueNames,
    )
    .option('--templates <folder>', 'templates <Op>.dml.njk or <domain>/<Op>.dml.njk, which add or replace operators');
}

export function conversionOf({ shape, outputs, templates }: ConversionFlags): ConversionOptions {
  return { outputs, shapes: shape, templates };
}

/** What `--stats` and `--explain` ask for goes to standard error. */
export function reportsOf(flags: {
  stats?: boolean;
  explain?: boolean;
}): Record<'stats' | 'explain', RunOptions['stats']> {
  return { stats: flags.stats ? printError : undefined, explain: flags.explain ? printError : undefined };
}

/** The options that `run`, `verify` and `view` share. */
export function addModelOptions(command: Command): Command {
  let unwatch: (() => void) | undefined;
  addConversionOptions(command)
    .hook('preAction', () => {
      const { columns, input, driver } = command.opts<ModelFlags & { driver?: boolean }>();
      if (columns && !input && !driver)
        throw new InputError('--columns names columns of one table; give --input rows.csv');
    })
    .hook('preAction', () => void (unwatch = command.opts().engine === 'bundled' ? undefined : stopJavaOnSignals()))
    .hook('postAction', () => unwatch?.())
    .option(
      '--input <files...>',
      'a table (CSV, Parquet, Arrow, JSON Lines, xlsx; parts, a folder or -), in.npz, or name=file.npy for each',
    )
    .option(
      '--columns <a,b,c>',
      "the table's columns that fill a model's single input, in the model's order",
      parseColumns,
    )
    .addOption(
      new Option('--decimal <mark>', "a table's decimal mark, where its numbers do not show it").choices([
        'point',
        'comma',
      ]),
    )
    .addOption(new Option('--engine <name>', 'what runs the DML').choices(engineChoices.engine).default('bundled'))
    .option('--master <url>', "Spark's master (default: local[*])")
    .option('--conf <name=value>', "a property of Spark's, or a sysds. setting; may be repeated", parseNamedArgument)
    .addOption(
      new Option('--exec <mode>', 'hybrid keeps on the driver what fits there (default: spark)').choices(
        engineChoices.exec,
      ),
    );
  return addRuntimeOptions(command);
}

/** The options of the bundled engine. */
export function addRuntimeOptions(command: Command): Command {
  return command
    .addOption(
      new Option('--compress <when>', 'when the bundled engine compresses matrices (default: auto)').choices(
        engineChoices.compress,
      ),
    )
    .addOption(
      new Option(
        '--precision <kind>',
        'single runs large products in float32 (default: what suits a model; double for a script)',
      ).choices(engineChoices.precision),
    )
    .option(
      '--threads <count>',
      'the most threads of the bundled engine (default: one for each processor)',
      parseThreads,
    )
    .addOption(
      new Option('--random <whose>', 'whose numbers a seed gives on the bundled engine (default: bundled)').choices(
        engineChoices.random,
      ),
    )
    .option('--no-intrinsics', 'run the DML of the tensor library, not its native versions');
}

export function algorithmsOption(): Option {
  return new Option('--algorithms <whose>', 'whose lm, kmeans and the like come first (default: bundled)').choices(
    engineChoices.algorithms,
  );
}

/** The files that the operands of --input may name. Where `name=` ends, only the model can tell. */
export function inputPaths({ input = [] }: ModelFlags): string[] {
  return input.flatMap((operand) => operand.split('=').map((_, i, parts) => parts.slice(i).join('=')));
}

export function examples(...lines: readonly string[]): string {
  return `\nExamples:\n${lines.map((line) => `  onnx2sysds ${line}`).join('\n')}`;
}

export function parseColumns(text: string, earlier: readonly string[] = []): string[] {
  const names = text.split(',').map((name) => name.trim());
  if (names.includes('')) throw new InvalidArgumentError('Write the names of columns, as in id,name.');
  return [...earlier, ...names];
}

/** A comma in a name has a backslash before it. Other backslashes, and spaces, are part of the name. */
function parseValueNames(text: string, earlier: readonly string[] = []): string[] {
  const names = text.split(/(?<!\\),/).map((name) => name.replaceAll('\\,', ','));
  if (names.includes('')) throw new InvalidArgumentError('Write the names of values, as in features,logits.');
  return [...earlier, ...names];
}

export function parseNamedArgument(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, name, value] = /^\$?([^=]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined) throw new InvalidArgumentError('Write name=value.');
  return { ...earlier, [name]: value };
}

function parseThreads(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('Write a whole number, as in 4.');
  return Number(text);
}

function parseShape(text: string, earlier: Shapes = {}): Shapes {
  // An input's name may hold "=", and a dimension may not.
  const [, name, list] = /^(.+)=([^=]*)$/s.exec(text) ?? [];
  if (name === undefined) throw new InvalidArgumentError('Write the name and the dimensions, as in x=N,3,48,320.');
  if (Object.hasOwn(earlier, name)) throw new InvalidArgumentError(`The shape of "${name}" is given twice.`);
  return { ...earlier, [name]: list === '' ? [] : list.split(',').map((dim) => parseDim(dim.trim())) };
}

function parseDim(text: string): number | string {
  if (/^\d+$/.test(text)) return Number(text);
  if (text === '?' || text === '-1') return '';
  if (/^[\p{L}_]/u.test(text)) return text;
  throw new InvalidArgumentError(`"${text}" is no dimension; give a size, a name or ?.`);
}
