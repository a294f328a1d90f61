import { InputError } from '../errors.ts';
import type { Dim } from './dim.ts';

/**
 * A node's operands do not fit together. In a branch this is no reason to refuse the model: exporters write branches
 * for ranks that never occur, so the branch becomes a `stop`.
 */
export class ShapeError extends InputError {}

/** An operator needs the length of a shape or a list of axes. The walk then converts it once for each length. */
export class UnknownLength extends InputError {
  readonly length: Dim;

  constructor(length: Dim) {
    super('the length of a shape or a list of axes is not known; fix the input that sets it with --shape');
    this.length = length;
  }
}

/** The conversion has used up its steps, so no other way of converting a node may be tried. */
export class TooManySteps extends InputError {}

/** A fault of what the user asked for, and not of the model. */
export class OptionError extends InputError {}

/** A fault of an operator's template, which no other rank or branch of the model excuses. */
export class TemplateError extends InputError {
  constructor(path: string, line: number, message: string) {
    super(`${path}:${line}: ${message}`);
  }
}
