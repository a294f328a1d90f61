import { InvalidArgumentError, type Command } from 'commander';
import { refuseToReplace } from '../paths.ts';
import type { Tolerance } from '../verify/compare.ts';
import type { CaseOptions, CaseResult } from '../verify/index.ts';
import { addModelOptions, conversionOf, examples, inputPaths, type ModelFlags, type SetStatus } from './options.ts';
import { print, printError, printJson } from './terminal.ts';
import { expandWildcards } from './wildcards.ts';

interface Flags extends ModelFlags, Tolerance {
  readonly expect?: readonly string[];
  readonly json?: boolean;
  readonly junit?: string;
  readonly html?: string;
  readonly debug?: boolean;
}

export function addVerify(program: Command, setStatus: SetStatus): void {
  const command = program
    .command('verify')
    .description('compare models with onnxruntime, or case folders with their stored outputs')
    .argument('<model.onnx | folder...>');
  addModelOptions(command)
    .option(
      '--expect <file>',
      "the framework's predictions for --input: .npz, .npy, .json or .csv, or output=file; may be repeated",
      (file: string, earlier: readonly string[] | undefined) => [...(earlier ?? []), file],
    )
    .option('--rtol <number>', 'the relative tolerance', parseTolerance)
    .option('--atol <number>', 'the absolute tolerance', parseTolerance)
    .option('--json', 'print the report as JSON')
    .option('--junit <file>', 'also write the report as JUnit XML')
    .option('--html <file>', 'if a case fails, write the page of `view --verify` for it')
    .addHelpText(
      'after',
      examples(
        'verify model.onnx --engine systemds',
        'verify model.onnx --input rows.csv --expect predictions.csv',
        'verify cases/* --junit report.xml',
      ),
    )
    .action(async (targets: string[]) =>
      setStatus(await verifyCommand(expandWildcards(targets), command.optsWithGlobals())),
    );
}

export function parseTolerance(text: string): number {
  if (text.trim() === '' || !(Number(text) >= 0))
    throw new InvalidArgumentError('Give a number of 0 or more, such as 1e-3.');
  return Number(text);
}

async function verifyCommand(targets: readonly string[], flags: Flags): Promise<number> {
  const [
    { withEngine },
    { verifyAll },
    { junitXml },
    { cellRulesOf, readInputs },
    { writeAtomically },
    { readPredictions },
  ] = await Promise.all([
    import('../engines/index.ts'),
    import('../verify/index.ts'),
    import('../verify/junit.ts'),
    import('./input-files.ts'),
    import('../formats/files.ts'),
    import('../verify/predictions/read.ts'),
  ]);
  for (const output of [flags.junit, flags.html])
    refuseToReplace(output, [...targets, ...inputPaths(flags), ...inputPaths({ input: flags.expect })]);
  const page = flags.html === undefined ? undefined : new (await import('./failure-page.ts')).FailurePage(flags.html);
  const { input, expect, decimal, rtol, atol } = flags;
  const options: CaseOptions = {
    rtol,
    atol,
    conversion: conversionOf(flags),
    inputs:
      input && (({ inputs }, graph, inference) => readInputs(input, inputs, cellRulesOf(flags, graph, inference))),
    expect: expect && (({ outputs }) => expect.map((operand) => readPredictions(operand, outputs, decimal))),
    onRun: (subject, dataSet) => page?.noteRun(subject, dataSet),
    onCase(result, error) {
      page?.noteCase(result);
      if (error !== undefined) printError(lineOf(result));
      else if (!flags.json) print(lineOf(result));
      if (error !== undefined && flags.debug) console.error(error);
    },
  };
  const report = await withEngine(flags, async (engine) => {
    const all = await verifyAll(engine, targets, options);
    if (flags.json) printJson(all);
    else print(`${all.passed} passed, ${all.failed} failed`);
    if (flags.junit !== undefined) writeAtomically(flags.junit, junitXml(all));
    await page?.write({ ...conversionOf(flags), distributed: engine.distributed });
    return all;
  });
  return statusOf(report.cases);
}

export function statusOf(cases: readonly CaseResult[]): number {
  if (cases.some(({ status }) => status === 'mismatch' || status === 'error')) return 1;
  return cases.every(({ passed }) => passed) ? 0 : 2;
}

export function lineOf({ name, passed, status, message, notes = [], maxError = 0, precision }: CaseResult): string {
  const facts = [
    ...(passed ? [`largest error ${maxError === 0 ? 0 : maxError.toExponential(1)}`] : []),
    ...(precision ? [`${precision} precision`] : []),
  ];
  const title = `${(passed ? 'ok' : status).padEnd(9)} ${name}${facts.length > 0 ? ` (${facts.join(', ')})` : ''}`;
  const details = message === undefined ? notes : [message, ...notes];
  return [title, ...details.map((text) => text.replace(/^/gm, '  '))].join('\n');
}
