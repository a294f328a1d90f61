import { spawn } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import type { Engine } from '../engines/engine.ts';
import { withEngine } from '../engines/index.ts';
import { InputError } from '../errors.ts';
import { readInput, writeAtomically } from '../formats/files.ts';
import { isFolder, refuseToReplace } from '../paths.ts';
import type { Tolerance } from '../verify/compare.ts';
import type { DataOptions } from '../verify/data-sets.ts';
import { cutFile, runCase, verifyModel } from '../verify/index.ts';
import { readModelFile, type ModelFile } from '../verify/onnxruntime.ts';
import { convertForPage, type Conversion } from '../view/conversion.ts';
import { distanceFindings, type Run } from '../view/distances.ts';
import { checkPageName, pageData, pageHtml, type Findings } from '../view/index.ts';
import { timeFindings } from '../view/times.ts';
import { cellRulesOf, readInputs } from './input-files.ts';
import { conversionOf, inputPaths, type ModelFlags } from './options.ts';
import { print, printError, printRemark } from './terminal.ts';
import { lineOf, statusOf } from './verify.ts';

interface Flags extends ModelFlags, Tolerance {
  readonly output?: string;
  readonly profile?: boolean;
  readonly verify?: boolean;
  readonly weightsPath?: string;
  readonly driver?: boolean;
  readonly check?: boolean;
}

function checkFlags(file: string, flags: Flags): void {
  const { profile, verify, output } = flags;
  if (flags.input && !profile && !verify)
    throw new InputError('--input is for --profile or --verify; give one of them');
  if ((flags.rtol ?? flags.atol) !== undefined && !verify) throw new InputError('--rtol and --atol are for --verify');
  if (profile && flags.engine !== 'bundled')
    throw new InputError('only the bundled engine tells the time of each node');
  if (flags.check && output === undefined) throw new InputError('--check needs the page to check; give it with -o');
  for (const flag of ['check', 'driver'] as const)
    if (flags[flag] && (profile || verify)) throw new InputError(`--${flag} cannot go with --profile or --verify`);
  if (output !== undefined) checkPageName(output);
  refuseToReplace(output, [file, ...inputPaths(flags)]);
}

function pagePath(file: string, output: string | undefined): string {
  const name = `${path.parse(file).name}.html`;
  if (output === undefined) return path.join(fs.mkdtempSync(path.join(os.tmpdir(), 'onnx2sysds-view-')), name);
  return isFolder(output) || output.endsWith('/') || output.endsWith(path.sep) ? path.join(output, name) : output;
}

/** The path has been printed, so a machine without a browser needs no error. */
function openInBrowser(page: string): void {
  const openers: Partial<Record<NodeJS.Platform, string>> = { darwin: 'open', win32: 'explorer.exe' };
  const child = spawn(openers[process.platform] ?? 'xdg-open', [page], { detached: true, stdio: 'ignore' });
  child.on('error', () => {}).unref();
}

/** Verifies and times the model, as the flags say. One whose script has failed is not timed. */
async function examine(
  engine: Engine,
  file: ModelFile,
  conversion: Conversion,
  flags: Flags,
): Promise<{ findings: Findings[]; status: number }> {
  const { input, rtol, atol } = flags;
  const inputs: DataOptions['inputs'] =
    input &&
    ((signature, graph, inference) => readInputs(input, signature.inputs, cellRulesOf(flags, graph, inference)));
  const findings: Findings[] = [];
  let [status, runs] = [0, true];
  if (flags.verify) {
    let run: Run | undefined;
    const onRun = (subject: Run['subject'], dataSet: string): void => void (run = { subject, dataSet });
    const options = { conversion: conversionOf(flags), inputs, rtol, atol, onRun };
    const result = await runCase(file.path, options, () => verifyModel(engine, file, options));
    printError(lineOf(result));
    findings.push(await distanceFindings(result, run));
    [status, runs] = [statusOf([result]), result.status === 'passed' || result.status === 'mismatch'];
  }
  if (flags.profile && runs) findings.push(await timeFindings(engine, conversion, conversionOf(flags), inputs));
  return { findings, status };
}

export async function view(file: string, flags: Flags): Promise<number> {
  checkFlags(file, flags);
  const read = cutFile(readModelFile(file), { conversion: conversionOf(flags) });
  const distributed = flags.engine === 'spark';
  const conversion = convertForPage(file, read.model, { ...flags, ...conversionOf(flags), distributed });
  const mustRun = Boolean(flags.profile || flags.verify);
  if (conversion.failure) printRemark('warning', `${file} does not convert: ${conversion.failure}`);
  const { findings, status } =
    mustRun && !conversion.failure
      ? await withEngine(flags, (engine) => examine(engine, read, conversion, flags))
      : { findings: [], status: mustRun ? 2 : 0 };

  const html = pageHtml(pageData(conversion, findings));
  const page = pagePath(file, flags.output);
  if (flags.check) {
    const isCurrent = fs.existsSync(page) && readInput(page).toString() === html;
    if (isCurrent) print(`Up to date: ${page}`);
    else printError(`error: stale or missing: ${page}; view ${file} again without --check`);
    return isCurrent ? 0 : 1;
  }
  writeAtomically(page, html);
  print(flags.output === undefined ? page : `Wrote ${page}`);
  if (flags.output === undefined && process.stdout.isTTY) openInBrowser(page);
  return status;
}
