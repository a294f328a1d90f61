/** Bad usage, a bad file or an unsupported model. The command line exits with status 2. */
export class InputError extends Error {
  override name = 'InputError';
}

/** An error inside a DML script, on any engine. The command line exits with status 1. */
export class ScriptError extends Error {
  override name = 'ScriptError';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
