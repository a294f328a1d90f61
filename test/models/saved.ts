import { readFileSync } from 'node:fs';
import path from 'node:path';
import { emptyFolder } from '../scratch.ts';

/** The model as onnxruntime optimises and saves it by default on this machine. */
export async function savedByOnnxruntime(plain: Uint8Array) {
  process.env.ORT_DISABLE_TELEMETRY ??= '1';
  const { InferenceSession } = await import('onnxruntime-node');
  const optimizedModelFilePath = path.join(emptyFolder(), 'saved.onnx');
  await (await InferenceSession.create(plain, { optimizedModelFilePath, logSeverityLevel: 3 })).release();
  return readFileSync(optimizedModelFilePath);
}
