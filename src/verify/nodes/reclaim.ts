import { setImmediate } from 'node:timers/promises';
import { collectGarbage } from '../../memory.ts';

/** Frees dead tensors now. They lie outside V8's heap, so it is in no hurry, and onnxruntime's wait for the event loop. */
export async function reclaim(): Promise<void> {
  collectGarbage();
  await setImmediate();
}
