import path from 'node:path';
import { ScriptError } from '../errors.ts';
import { portablePath } from '../paths.ts';
import type { Rendering } from '../render/index.ts';

const LONGEST_QUOTE = 200;

/**
 * The error of a model's script, for one who never sees that file. It drops the temporary folder, names the node where the
 * place is known, and quotes the line that made the outermost call, whose names are the model's.
 */
export function withoutFile(
  error: unknown,
  scriptPath: string,
  { script, nodeOfLine }: Pick<Rendering, 'script' | 'nodeOfLine'>,
): unknown {
  if (!(error instanceof ScriptError)) return error;
  const name = path.basename(scriptPath);
  const message = [scriptPath, portablePath(scriptPath)].reduce(
    (text, spelling) => text.split(spelling).join(name),
    error.message,
  );
  // From the innermost call outwards.
  const places = message.split(`${name}:`).slice(1);
  const node = places.map((rest) => nodeOfLine[Number.parseInt(rest) - 1]).find((title) => title !== undefined);
  const line = /, called at .*:(\d+):\d+$/.exec(message)?.[1];
  const quote = line && script.split('\n')[Number(line) - 1]?.trim().slice(0, LONGEST_QUOTE);
  const located = node === undefined || message.includes(node) ? message : message.replace(': ', () => `: ${node}: `);
  return new ScriptError(quote ? `${located}\n    ${quote}` : located, { cause: error });
}
