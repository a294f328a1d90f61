import path from 'node:path';
import { InputError } from '../errors.ts';
import { aboutFile, asBuffer, readInput } from '../formats/files.ts';
import type { Model } from './graph.ts';
import { readMainGraph, readOpsets } from './graph-reader.ts';
import { decodeModel, numberOf } from './proto.ts';
import { givenUp } from './raw-data.ts';

/** Files that get taken for models, by how they begin. No ONNX model begins like any of them. */
const lookalikes: readonly (readonly [offset: number, start: string, advice: string])[] = [
  [0, 'version https://git-lfs', 'a Git LFS pointer; fetch the model itself with `git lfs pull`'],
  [0, 'PK\x03\x04', 'a zip archive, as PyTorch and Keras checkpoints are; unpack it, or export the model to ONNX'],
  [0, '\x1f\x8b', 'a gzip archive; unpack it first'],
  [0, '\x89HDF', 'an HDF5 file; export the model to ONNX'],
  [0, '\x93NUMPY', 'a NumPy array'],
  [0, 'GGUF', 'a GGUF file; export the model to ONNX'],
  [4, 'TFL3', 'a TensorFlow Lite model; convert it to ONNX'],
  [4, 'ORTM', "in onnxruntime's own format; use the .onnx file that it was made from"],
  [0, '<', 'an HTML or XML page; download the model itself'],
  [0, '{', 'JSON text; save the model in the binary format'],
  [0, 'ir_version', 'protobuf text; save the model in the binary format'],
  ...['\x02', '\x03', '\x04', '\x05'].map((v) => [0, `\x80${v}`, 'a Python pickle; export the model to ONNX'] as const),
];

/** After any comments: a header such as `< ir_version: 8`, or a graph's head such as `name (float[N] x) =>`. */
const TEXT_SYNTAX = /^\s*(?:#.*\n\s*)*(?:<\s*[a-z_]+\s*:\s*[\d"[]|[A-Za-z_"][\w"]*\s*\([^]*\)\s*=>)/;

function refuseLookalikes(bytes: Uint8Array): void {
  if (bytes.length === 0) throw new InputError('the file is empty; copy or export the model again');
  const head = asBuffer(bytes).toString('latin1', 0, 1024);
  if (TEXT_SYNTAX.test(head)) {
    throw new InputError(
      "it is in ONNX's text syntax; save it in the binary format, with onnx.save(onnx.parser.parse_model(text), path)",
    );
  }
  const match = lookalikes.find(([offset, start]) => head.startsWith(start, offset));
  if (match) throw new InputError(`this is not an ONNX model: it is ${match[2]}`);
}

/** `label` names the model in errors. Without the `file` that it is from, external data is refused. Tensors may be views of `bytes`. */
export function parseModel(bytes: Uint8Array, label = 'model', file?: string): Model {
  return aboutFile(label, () => {
    refuseLookalikes(bytes);
    const proto = decodeModel(bytes);
    if (!proto.graph) throw new InputError('the file holds no graph: it is cut short, or is not an ONNX model');
    const irVersion = numberOf(proto.irVersion);
    const opsets = readOpsets(proto.opsetImport);
    if (opsets.size === 0) {
      // Opset imports came with IR version 3, and follow the graph in the file.
      if (irVersion >= 3) throw new InputError('the model imports no opset: the file may be cut short');
      opsets.set('', 1);
    }
    return {
      irVersion,
      producer: `${proto.producerName} ${proto.producerVersion}`.trim(),
      doc: proto.docString,
      opsets,
      metadata: new Map(proto.metadataProps.map(({ key, value }) => [key ?? '', value ?? ''])),
      graph: readMainGraph(proto.graph, proto.functions, opsets, file),
    };
  });
}

export function loadModel(file: string): Model {
  return parseModel(givenUp(readInput(file)), file, path.resolve(file));
}
