// A byte or two of protobuf can become an object of a hundred, and V8 aborts the process when they outgrow its heap. So
// a model is measured before it is decoded.
import protobuf from 'protobufjs';
import { InputError } from '../errors.ts';
import { checkHeapRoom } from '../memory.ts';
import { limits } from './limits.ts';

/** About what an entry of a list takes of the heap, with the copy that growing the list makes. */
const HEAP_BYTES = { text: 50, bytes: 120, float: 20, double: 20, int32: 20, int64: 60 };

/** These hold lists, and V8 gives a list 17 slots with its first entry. */
const MESSAGE_BYTES: Partial<Record<Message, number>> = { graph: 700, tensor: 700, node: 500, attribute: 500 };
const SMALL_MESSAGE_BYTES = 150;

type Scalar = keyof typeof HEAP_BYTES;
type Message =
  | 'model'
  | 'training'
  | 'function'
  | 'graph'
  | 'node'
  | 'attribute'
  | 'tensor'
  | 'sparse'
  | 'annotation'
  | 'value'
  | 'type'
  | 'shaped'
  | 'holder'
  | 'map'
  | 'shape'
  | 'plain';

/** From onnx.proto: each message's lists and inner messages, by field number. */
// prettier-ignore
const FIELDS: Readonly<Record<Message, Readonly<Record<number, Message | Scalar | undefined>>>> = {
  model: { 7: 'graph', 8: 'plain', 14: 'plain', 20: 'training', 25: 'function' },
  training: { 1: 'graph', 2: 'graph', 3: 'plain', 4: 'plain' },
  function: { 4: 'text', 5: 'text', 6: 'text', 7: 'node', 9: 'plain', 11: 'attribute' },
  graph: { 1: 'node', 5: 'tensor', 11: 'value', 12: 'value', 13: 'value', 14: 'annotation', 15: 'sparse' },
  node: { 1: 'text', 2: 'text', 5: 'attribute' },
  attribute: { 5: 'tensor', 6: 'graph', 7: 'float', 8: 'int64', 9: 'bytes', 10: 'tensor', 11: 'graph', 14: 'type', 15: 'type', 22: 'sparse', 23: 'sparse' },
  tensor: { 1: 'int64', 4: 'float', 5: 'int32', 6: 'bytes', 7: 'int64', 10: 'double', 11: 'int64', 13: 'plain' },
  sparse: { 1: 'tensor', 2: 'tensor', 3: 'int64' },
  annotation: { 2: 'plain' },
  value: { 2: 'type' },
  type: { 1: 'shaped', 4: 'holder', 5: 'map', 8: 'shaped', 9: 'holder' },
  shaped: { 2: 'shape' },
  holder: { 1: 'type' },
  map: { 2: 'type' },
  shape: { 1: 'plain' },
  plain: {},
};

const isMessage = (field: Message | Scalar): field is Message => field in FIELDS;

/** The entries that one length-delimited field holds. */
function entriesIn(bytes: Uint8Array, start: number, end: number, kind: Scalar): number {
  if (kind === 'text' || kind === 'bytes') return 1;
  if (kind === 'float' || kind === 'double') return (end - start) / (kind === 'float' ? 4 : 8);
  let count = 0;
  for (let at = start; at < end; at++) if (bytes[at] < 0x80) count++;
  return count;
}

/** Refuses an encoded model that is beyond a limit, or that the heap has no room for once it is decoded. */
export function checkDecodedSize(bytes: Uint8Array): void {
  const reader = protobuf.Reader.create(bytes);
  let [heapBytes, nodes] = [0, 0];

  function measure(message: Message, end: number): void {
    heapBytes += MESSAGE_BYTES[message] ?? SMALL_MESSAGE_BYTES;
    if (message === 'node' && ++nodes > limits.nodes) {
      throw new InputError(`the model is beyond the limit of ${limits.nodes} nodes`);
    }
    let listed = 0;
    while (reader.pos < end) {
      const tag = reader.uint32();
      const field = FIELDS[message][tag >>> 3];
      const isNumber = field === 'float' || field === 'double' || field === 'int32' || field === 'int64';
      if (field !== undefined && !isNumber && (tag & 7) !== 2) throw new Error('a field has the wrong wire type');
      if (field === undefined || (tag & 7) !== 2) {
        reader.skipType(tag & 7);
        heapBytes += isNumber ? HEAP_BYTES[field] : 0;
        listed += Number(isNumber);
        continue;
      }
      const length = reader.uint32();
      const start = reader.pos;
      if (start + length > end) throw new RangeError('a field is out of range');
      if (isMessage(field)) {
        measure(field, start + length);
        continue;
      }
      const entries = entriesIn(bytes, start, reader.skip(length).pos, field);
      heapBytes += entries * HEAP_BYTES[field];
      listed += entries;
    }
    if (listed > limits.listedValues) {
      throw new InputError(
        `a list in it is beyond the limit of ${limits.listedValues} values; store tensors as raw data`,
      );
    }
  }

  measure('model', bytes.length);
  checkHeapRoom(heapBytes);
}
