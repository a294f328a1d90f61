import { decodeModel, messages } from './proto.ts';

/**
 * A model that also gives the named values of its main graph as outputs. `added` lists the new outputs: it leaves out
 * those that were outputs before, and values inside subgraphs and local functions.
 */
export function withInnerOutputs(model: Uint8Array, names: Iterable<string>): { bytes: Uint8Array; added: string[] } {
  const { graph } = decodeModel(model);
  const inner = new Set(graph?.node?.flatMap(({ output }) => output ?? []));
  for (const { name } of graph?.output ?? []) inner.delete(name ?? '');
  const added = [...new Set(names)].filter((name) => name !== '' && inner.has(name));
  // Protobuf merges messages that follow one another, so every byte of the model stays as it is.
  const more = messages.ModelProto.encode({ graph: { output: added.map((name) => ({ name })) } }).finish();
  return { bytes: Buffer.concat([model, more]), added };
}
