/** Turns SystemDS's chain of exceptions into the place and the root cause. */
import path from 'node:path';
import { ScriptError } from '../errors.ts';

export interface ScriptNames {
  /** The path under which SystemDS knows the user's script, and the one that the user knows. */
  readonly file: string;
  readonly shown: string;
  /** A script of ours that calls the user's. Its lines mean nothing to the user. */
  readonly driver?: string;
}

interface Place {
  readonly file: string;
  /** `line`, `line:column` or `first-last`; empty if unknown. */
  readonly position: string;
}

interface Failure {
  readonly instruction: Place;
  /** From the outermost to the root. */
  readonly causes: readonly { readonly type: string; readonly message: string }[];
}

const MAX_LENGTH = 600;

const advice: Readonly<Record<string, string>> = {
  StackOverflowError: 'SystemDS ran out of stack; cut long blocks with while(FALSE){}, and look for endless recursion',
  OutOfMemoryError:
    'SystemDS ran out of memory; give Java more, as with JAVA_TOOL_OPTIONS=-Xmx8g, or on Spark --conf spark.driver.memory=8g',
};

export function failureOf([file, position, ...rest]: readonly string[]): Failure {
  const causes = rest.flatMap((type, i) => (i % 2 === 0 ? [{ type, message: rest[i + 1] }] : []));
  return { instruction: { file, position }, causes };
}

type Finding = Place & { readonly cause: string };

/** Errors of parsing and validation give their own place, with columns from 0. */
function compileFindings(message: string): Finding[] {
  const issue = /^(?:#\d+ | *)(.*?) \[line (\d+):(\d+)\] \[\w+ error\].*\n +(\S.*)/gm;
  const validation = /ERROR: (.*?) \[line (\d+):(\d+)\](?: -> .*?)? -- (.*)/gs;
  return [...message.matchAll(issue), ...message.matchAll(validation)].map(([, file, line, column, cause]) => ({
    file,
    position: `${line}:${Number(column) + 1}`,
    cause: cause.replace(/ \(\[@\d+,.*\]\)$/, '').replace(/ in namespace .*/, ''),
  }));
}

function runtimePlace({ instruction, causes }: Failure, mainFile: string): Place {
  if (instruction.position !== '') return instruction;
  let place: Place = { file: mainFile, position: '' };
  for (const { message } of causes) {
    const namespace = /^error executing function (.*)::/.exec(message)?.[1];
    if (namespace !== undefined) place = { file: namespace === '.defaultNS' ? mainFile : namespace, position: '' };
    const [, first, last] = /^ERROR: Runtime error .*? between lines (\d+) and (\d+)/.exec(message) ?? [];
    if (first !== undefined) place = { ...place, position: first === last ? first : `${first}-${last}` };
  }
  return place;
}

function runtimeCause({ causes }: Failure): string {
  const { type, message } = causes.at(-1)!;
  if (Object.hasOwn(advice, type)) return advice[type];
  if (type === 'DMLScriptException') return message;
  const opcode = causes.flatMap((cause) => /instruction: CP°([^°]*)/.exec(cause.message)?.[1] ?? []).at(-1);
  const text = /^(DML|Language|Hops)/.test(type) ? message : [type, message].filter(Boolean).join(': ');
  return opcode === undefined ? text : `${text} (in ${opcode})`;
}

export function scriptErrorOf(failure: Failure, { file, shown, driver }: ScriptNames): ScriptError {
  const isSame = (a: string, b: string | undefined): boolean => b !== undefined && path.resolve(a) === b;
  let findings = compileFindings(failure.causes.at(-1)!.message);
  const inScript = findings.filter((finding) => !isSame(finding.file, driver));
  if (inScript.length > 0) findings = inScript;
  if (findings.length === 0) findings = [{ ...runtimePlace(failure, driver ?? file), cause: runtimeCause(failure) }];

  const lines = findings.slice(0, 3).map((finding) => {
    const position = isSame(finding.file, driver) ? '' : finding.position;
    const name = isSame(finding.file, driver) || isSame(finding.file, file) ? shown : finding.file;
    const cause = finding.cause.trim().replaceAll(file, () => shown);
    return `${name}${position && `:${position}`}: ${cause.length > MAX_LENGTH ? `${cause.slice(0, MAX_LENGTH)}...` : cause}`;
  });
  return new ScriptError(lines.join('\n'));
}
