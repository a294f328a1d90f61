import { parseModel } from '../../src/onnx/load.ts';
import { render } from '../../src/render/index.ts';

/** The script and the weights of a model, as if it were m.onnx. */
export const rendered = (bytes: Uint8Array) =>
  render(parseModel(bytes, 'm.onnx'), { sourceName: 'm.onnx', weightsPath: 'm.weights' });
