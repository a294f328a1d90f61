import { InputError } from '../../../errors.ts';
import type { Convert } from '../operator.ts';

/**
 * onnxruntime adds attributes and inputs to its operators without a new opset, so one that is not known here may change
 * the result. This refuses all but the first `inputs` inputs and the given attributes.
 */
export function strict(inputs: number, attributes: readonly string[], convert: Convert): Convert {
  return (node) => {
    const attribute = node.attributeNames.find((name) => !attributes.includes(name));
    if (attribute !== undefined) throw new InputError(`the attribute ${JSON.stringify(attribute)} is not supported`);
    const input = node.inputs.findIndex((value, i) => i >= inputs && value !== undefined);
    if (input >= 0) throw new InputError(`input ${input + 1} is not supported`);
    return convert(node);
  };
}
