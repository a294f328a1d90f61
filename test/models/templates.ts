import fs from 'node:fs';
import path from 'node:path';
import { onTestFinished } from 'vitest';
import { temporaryFolder } from '../../src/temporary-folder.ts';
import { model, type ModelSpec } from './builder.ts';

/** A folder of templates for one test. In them `$0` is short for `{{ inputs[0] }}`, and `$Y` for `{{ outputs[0] }}`. */
export function templateFolder(templates: Record<string, string>) {
  const folder = temporaryFolder();
  onTestFinished(folder.remove);
  for (const [name, text] of Object.entries(templates)) {
    const file = path.join(folder.path, `${name}.dml.njk`);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, text.replaceAll(/\$(\d)/g, '{{ inputs[$1] }}').replaceAll('$Y', '{{ outputs[0] }}'));
  }
  return folder.path;
}

/** A model from `x` to `y` that may use the domain `acme`. */
export function acme(nodes: ModelSpec['nodes'], more: Partial<ModelSpec> = {}) {
  return model({ opset: { '': 17, acme: 1 }, inputs: { x: 'float32[N,2]' }, outputs: ['y'], nodes, ...more });
}

export const SNAKE = '$Y = $0 + sin({{ attributes.alpha }} * $0) ^ 2';
