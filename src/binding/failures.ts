import path from 'node:path';
import { ScriptError } from '../errors.ts';
import { portablePath } from '../paths.ts';

const LONGEST_QUOTE = 200;

/**
 * The error of a model's script, for one who never sees that file. It drops the temporary folder, and quotes the line that
 * made the outermost call, whose names are the model's.
 */
export function withoutFile(error: unknown, scriptPath: string, script: string): unknown {
  if (!(error instanceof ScriptError)) return error;
  const name = path.basename(scriptPath);
  const message = [scriptPath, portablePath(scriptPath)].reduce(
    (text, spelling) => text.split(spelling).join(name),
    error.message,
  );
  const line = /, called at .*:(\d+):\d+$/.exec(message)?.[1];
  const quote = line && script.split('\n')[Number(line) - 1]?.trim().slice(0, LONGEST_QUOTE);
  return new ScriptError(quote ? `${message}\n    ${quote}` : message, { cause: error });
}
