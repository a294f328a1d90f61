import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import notConverted from '../../scripts/not-converted.json';
import { provision, provisionPython } from '../../scripts/provision.js';
import { operators, qualifiedName } from '../../src/render/operators/registry.ts';

// onnxruntime-node cannot list its kernels, and the Python package of the same release can.
const LIST_KERNELS = `
import json
from onnxruntime.capi._pybind_state import get_all_opkernel_def
print(json.dumps([[k.domain, k.op_name] for k in get_all_opkernel_def() if k.provider == "CPUExecutionProvider"]))
`;

test('the operators that docs/operators.md lists as refused are the CPU kernels of onnxruntime that we lack', () => {
  const env = { ...process.env, PYTHONPATH: provision('onnxruntime'), ORT_DISABLE_TELEMETRY: '1' };
  const kernels: string[][] = JSON.parse(
    execFileSync(provisionPython(), ['-c', LIST_KERNELS], { env, encoding: 'utf8' }),
  );
  const names = new Set(kernels.map(([domain, opType]) => qualifiedName({ domain, opType })));
  const listed = notConverted.flatMap((entry) => entry.operators);
  expect([...names].filter((name) => !operators.has(name)).sort()).toEqual(listed.sort());
});
