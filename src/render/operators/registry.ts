import { InputError } from '../../errors.ts';
import type { Node } from '../../onnx/graph.ts';
import type { Inference } from '../inferred.ts';
import type { TemplateFolder } from '../templates/folder.ts';
import type { Template } from '../templates/template.ts';
import { activations } from './activations.ts';
import { arithmetic } from './arithmetic.ts';
import { attending, attendingPreview } from './attention.ts';
import { bits } from './bits.ts';
import { casts } from './casts.ts';
import { constants } from './constants.ts';
import { control } from './control.ts';
import { convolution } from './convolution.ts';
import { experimental } from './experimental.ts';
import { gradients } from './gradient.ts';
import { indexing } from './indexing.ts';
import { LIFTED_DOMAIN, lifted } from './lifted.ts';
import { logic } from './logic.ts';
import { losses } from './losses.ts';
import { blockedChannels } from './microsoft/blocked-channels.ts';
import { internalChannelsLast } from './microsoft/channels-last.ts';
import { microsoftFamilies } from './microsoft/index.ts';
import { mlFamilies } from './ml/index.ts';
import { normalization } from './normalization.ts';
import type { Conversion, Family, Operator } from './operator.ts';
import { padding } from './padding.ts';
import { optimizers } from './optimizers.ts';
import { overlapAdd } from './overlap-add.ts';
import { pooling } from './pooling.ts';
import { products } from './products.ts';
import { quantization } from './quantization.ts';
import { random } from './random.ts';
import { rearranging } from './rearranging.ts';
import { recurrence } from './recurrent.ts';
import { reductions } from './reductions.ts';
import { regions } from './regions.ts';
import { running } from './running.ts';
import { resizing } from './resize.ts';
import { sampling } from './sampling.ts';
import { sequences } from './sequences.ts';
import { shapes } from './shapes.ts';
import { signal } from './signal.ts';
import { slicing } from './slicing.ts';
import { sorting } from './sorting.ts';
import { standardizing } from './standardizing.ts';
import { stateful } from './stateful.ts';
import { suppression } from './suppression.ts';
import { convertByTemplate } from './templated.ts';
import { text } from './text/index.ts';

interface Domain {
  /** A later opset may give an operator another meaning. */
  readonly newestOpset: number;
  readonly families: readonly Family[];
}

const domains: Readonly<Record<string, Domain>> = {
  '': {
    newestOpset: 27,
    families: [
      activations,
      arithmetic,
      attending,
      bits,
      casts,
      constants,
      control,
      convolution,
      experimental,
      indexing,
      logic,
      losses,
      normalization,
      overlapAdd,
      padding,
      pooling,
      products,
      quantization,
      random,
      rearranging,
      recurrence,
      reductions,
      regions,
      resizing,
      running,
      sampling,
      sequences,
      shapes,
      signal,
      slicing,
      sorting,
      standardizing,
      stateful,
      suppression,
      text,
    ],
  },
  'ai.onnx.ml': { newestOpset: 5, families: mlFamilies },
  'ai.onnx.preview': { newestOpset: 1, families: [attendingPreview] },
  'ai.onnx.preview.training': { newestOpset: 1, families: [gradients(() => operators), optimizers] },
  'com.microsoft': { newestOpset: 1, families: microsoftFamilies },
  'com.microsoft.nchwc': { newestOpset: 1, families: [blockedChannels] },
  'com.ms.internal.nhwc': { newestOpset: 27, families: [internalChannelsLast] },
};

export function qualifiedName({ domain, opType }: Pick<Node, 'domain' | 'opType'>): string {
  return domain === '' ? opType : `${domain}.${opType}`;
}

/** Every operator, by its qualified name. */
export const operators: ReadonlyMap<string, Operator & { readonly newestOpset: number }> = new Map(
  Object.entries(domains).flatMap(([domain, { newestOpset, families }]) =>
    families
      .flatMap((family) => Object.entries(family))
      .map(([opType, entry]) => [qualifiedName({ domain, opType }), { newestOpset, ...entry }]),
  ),
);

const isLifted = (node: Pick<Node, 'domain' | 'opType' | 'provenance'>): boolean =>
  node.domain === LIFTED_DOMAIN && node.provenance !== undefined && Object.hasOwn(lifted, node.opType);

/** The record of our operator for the node, whether or not a user's template replaces it. */
export function recordOf(node: Pick<Node, 'domain' | 'opType' | 'provenance'>): Operator | undefined {
  return isLifted(node) ? lifted[node.opType] : operators.get(qualifiedName(node));
}

export function roundingOf(node: Node): 'jumps' | 'carries' | undefined {
  return recordOf(node)?.rounding?.(node);
}

const isOfOnnx = ({ domain }: Node): boolean => domain === '' || domain.startsWith('ai.onnx');

/** An operator reads the inputs that it knows, so one more would silently have no effect. */
export function checkArity(node: Node, { inputs: most }: Conversion): void {
  const surplus = node.inputs.findIndex((name, i) => i >= most && name !== '');
  if (surplus < 0) return;
  // onnxruntime adds inputs to its own operators without a new opset, so there the model may be valid.
  if (!isOfOnnx(node)) throw new InputError(`input ${surplus + 1} is not supported`);
  const count = node.inputs.findLastIndex((name) => name !== '') + 1;
  throw new InputError(`it has ${count} inputs, but takes at most ${most}`);
}

/** A template at the top of the folder replaces an operator of ONNX's own domain, and adds one to any other. */
export function userTemplate(node: Node, templates: TemplateFolder | undefined): Template | undefined {
  if (templates === undefined || isLifted(node)) return undefined;
  const isOpen = node.domain === '' || !operators.has(qualifiedName(node));
  return templates.find(node.opType, node.domain) ?? (isOpen ? templates.find(node.opType) : undefined);
}

/** What converts a node: a user's template if there is one. It notes which, for those who reason about the model. */
export function operatorOf(
  node: Node,
  templates: TemplateFolder | undefined,
  inference: Inference,
): Conversion | undefined {
  const template = userTemplate(node, templates);
  if (template === undefined) return recordOf(node);
  inference.noteTemplated(node, template.header.independentRows ? 'rows' : 'unknown');
  const inputs = (isOfOnnx(node) ? recordOf(node)?.inputs : undefined) ?? Infinity;
  const base = template.header.base && operators.get(template.header.base)!;
  if (base) {
    // The opset of another domain says nothing about the base.
    return node.domain === ''
      ? { ...base, inputs }
      : { inputs, convert: (call) => base.convert(call.restated({ opset: base.newestOpset })) };
  }
  return {
    inputs,
    convert(call) {
      const { outputs, isCellwise } = convertByTemplate(template, call);
      const { independentRows } = template.header;
      if (independentRows ?? isCellwise) inference.noteTemplated(node, template.header.isCellwise ? 'cells' : 'rows');
      return outputs;
    },
  };
}
