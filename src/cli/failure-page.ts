import { InputError } from '../errors.ts';
import { writeAtomically } from '../formats/files.ts';
import { cutAt } from '../onnx/cut.ts';
import { loadModel } from '../onnx/load.ts';
import { isFolder } from '../paths.ts';
import { modelOfCase } from '../verify/case-folder.ts';
import type { CaseResult } from '../verify/index.ts';
import { convertForPage, type Conversion, type ViewedConversion } from '../view/conversion.ts';
import { distanceFindings, type Run } from '../view/distances.ts';
import { checkPageName, pageData, pageHtml } from '../view/index.ts';
import { printRemark } from './terminal.ts';

/** The page of `verify --html`. It is of the first case that ran and failed, or else of the first that was refused. */
export class FailurePage {
  readonly #file: string;
  readonly #refused: CaseResult[] = [];
  #run: Run | undefined;
  #failure: { result: CaseResult; run: Run } | undefined;

  constructor(file: string) {
    checkPageName(file);
    this.#file = file;
  }

  noteRun(subject: Run['subject'], dataSet: string): void {
    this.#run = { subject, dataSet };
  }

  noteCase(result: CaseResult): void {
    if (!result.passed && this.#run) this.#failure ??= { result, run: this.#run };
    else if (!result.passed) this.#refused.push(result);
    this.#run = undefined;
  }

  async write(choices: ViewedConversion): Promise<void> {
    if (this.#failure) {
      const { result, run } = this.#failure;
      return this.#writeFor(convertForPage(run.subject.path, run.subject.model, choices), result, run);
    }
    for (const result of this.#refused) {
      const conversion = convertRefused(result.name, choices);
      if (conversion) return this.#writeFor(conversion, result);
    }
    const reason = this.#refused.length > 0 ? 'no model that failed can be read' : 'no case failed';
    printRemark('note', `${this.#file} was not written: ${reason}`);
  }

  async #writeFor(conversion: Conversion, result: CaseResult, run?: Run): Promise<void> {
    const findings = conversion.failure ? [] : [await distanceFindings(result, run)];
    writeAtomically(this.#file, pageHtml(pageData(conversion, findings)));
    printRemark('note', `${this.#file} shows ${result.name}`);
  }
}

/** Undefined if the case's own error was that there is no model to show. */
function convertRefused(target: string, choices: ViewedConversion): Conversion | undefined {
  try {
    const file = isFolder(target) ? modelOfCase(target) : target;
    return convertForPage(file, cutAt(loadModel(file), choices.outputs, file), choices);
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}
