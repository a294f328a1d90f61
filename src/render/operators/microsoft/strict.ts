import { InputError } from '../../../errors.ts';
import type { Conversion, Convert } from '../operator.ts';

/**
 * onnxruntime adds attributes and inputs to its operators without a new opset, so one that is not known here may change
 * the result. This refuses all but the first `inputs` inputs and the given attributes. `usual` are attributes that it
 * takes only at their defaults, which onnxruntime writes out when it saves a model.
 */
export function strict(
  inputs: number,
  attributes: readonly string[],
  convert: Convert,
  usual: Readonly<Record<string, number | string>> = {},
): Conversion {
  const checked: Convert = (node) => {
    for (const name of node.attributeNames.filter((other) => !attributes.includes(other))) {
      if (!Object.hasOwn(usual, name)) throw new InputError(`the attribute ${JSON.stringify(name)} is not supported`);
      const value = typeof usual[name] === 'string' ? node.attribute(name, 'string') : node.int(name);
      if (value !== usual[name]) throw new InputError(`${name} is supported only as ${usual[name]}`);
    }
    return convert(node);
  };
  return { inputs, convert: checked };
}
