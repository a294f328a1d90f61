import type { Command } from 'commander';
import { isUri, localPath } from '../paths.ts';

/** The options that name files. `--weights-path` is none: it is text for the script, which may run elsewhere. */
const PATH_OPTIONS = ['input', 'output', 'junit', 'html', 'expect', 'bind', 'f'];

/** An operand of --input or --expect may have a name in front, as in x=file:///data/x.npy. */
function localOperand(operand: string): string {
  const [, name = '', place = operand] = isUri(operand)
    ? []
    : (/^(.*?=)([a-z][a-z\d+.-]+:\/.*)$/is.exec(operand) ?? []);
  return name + localPath(place);
}

function mapTexts(value: unknown, change: (text: string) => string): unknown {
  if (typeof value === 'string') return change(value);
  if (Array.isArray(value)) return value.map(change);
  return value && Object.fromEntries(Object.entries(value).map(([name, text]) => [name, change(text)]));
}

/** Turns the `file:` URIs among a command's operands and options into paths, and refuses those of other schemes. */
export function resolveUris(command: Command): void {
  command.processedArgs = command.processedArgs.map((operand) => mapTexts(operand, localPath));
  // Spark itself reads and writes a job's table, wherever it is.
  const onSpark = command.name() === 'run' && command.opts().engine === 'spark';
  for (const name of PATH_OPTIONS.filter((each) => command.getOptionValue(each) !== undefined)) {
    const resolve = name === 'input' || name === 'expect' ? localOperand : localPath;
    const keepsUris = onSpark && (name === 'input' || name === 'output');
    const value = mapTexts(command.getOptionValue(name), (text) => (keepsUris && isUri(text) ? text : resolve(text)));
    command.setOptionValue(name, value);
  }
}
