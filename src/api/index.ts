export { InputError, ScriptError } from '../errors.ts';
export { convert, type Conversion, type ConvertOptions } from './convert.ts';
export { runScript, type RunScriptOptions } from './run-script.ts';
export { InferenceSession } from './session.ts';
export { Tensor } from './tensor.ts';
export { verify, type VerifyOptions, type VerifyReport } from './verify.ts';
