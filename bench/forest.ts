// Converts a forest of 500 trees and a million nodes with the command line, and checks that it takes under 10 s.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { onnx } from 'onnx-proto';
import { messages } from '../dist/onnx/proto.js';

const TREES = 500;
/** Node n has the children 2n + 1 and 2n + 2, as far as they exist. */
const NODES_A_TREE = 2001;
const FEATURES = 100;
const CLASSES = 3;
const MOST_SECONDS = 10;

const Type = messages.AttributeProto.AttributeType;

const ints = (name: string, values: number[]): onnx.IAttributeProto => ({ name, type: Type.INTS, ints: values });
const floats = (name: string, values: number[]): onnx.IAttributeProto => ({ name, type: Type.FLOATS, floats: values });

function forest(): Uint8Array {
  const nodes = Array.from({ length: TREES * NODES_A_TREE }, (_, i) => {
    const id = i % NODES_A_TREE;
    return { tree: Math.floor(i / NODES_A_TREE), id, isLeaf: 2 * id + 2 >= NODES_A_TREE };
  });
  const labels = Array.from({ length: CLASSES }, (_, label) => label);
  const votes = nodes.filter(({ isLeaf }) => isLeaf).flatMap((leaf) => labels.map((label) => ({ ...leaf, label })));
  const [leaf, branch] = ['LEAF', 'BRANCH_LEQ'].map((mode) => Buffer.from(mode));
  // prettier-ignore
  const attribute = [
    ints('nodes_treeids', nodes.map(({ tree }) => tree)),
    ints('nodes_nodeids', nodes.map(({ id }) => id)),
    ints('nodes_featureids', nodes.map((_, i) => (i * 37) % FEATURES)),
    ints('nodes_truenodeids', nodes.map(({ id, isLeaf }) => (isLeaf ? 0 : 2 * id + 1))),
    ints('nodes_falsenodeids', nodes.map(({ id, isLeaf }) => (isLeaf ? 0 : 2 * id + 2))),
    ints('nodes_missing_value_tracks_true', nodes.map((_, i) => i % 2)),
    floats('nodes_values', nodes.map((_, i) => Math.sin(i))),
    floats('nodes_hitrates', nodes.map(() => 1)),
    { name: 'nodes_modes', type: Type.STRINGS, strings: nodes.map(({ isLeaf }) => (isLeaf ? leaf : branch)) },
    ints('class_treeids', votes.map(({ tree }) => tree)),
    ints('class_nodeids', votes.map(({ id }) => id)),
    ints('class_ids', votes.map(({ label }) => label)),
    floats('class_weights', votes.map((_, i) => Math.cos(i) ** 2 / TREES)),
    ints('classlabels_int64s', labels),
  ];
  const [domain, output] = ['ai.onnx.ml', ['label', 'scores']];
  const tensorType = { elemType: 1, shape: { dim: [{ dimParam: 'N' }, { dimValue: FEATURES }] } };
  const graph = {
    name: 'forest',
    input: [{ name: 'X', type: { tensorType } }],
    output: output.map((name) => ({ name })),
    node: [{ opType: 'TreeEnsembleClassifier', domain, input: ['X'], output, attribute }],
  };
  return messages.ModelProto.encode({ irVersion: 8, opsetImport: [{ domain, version: 1 }], graph }).finish();
}

const folder = mkdtempSync(join(tmpdir(), 'onnx2sysds-bench-'));
try {
  writeFileSync(join(folder, 'forest.onnx'), forest());
  const command = fileURLToPath(new URL('../bin/onnx2sysds.js', import.meta.url));
  const start = performance.now();
  execFileSync(process.execPath, [command, 'forest.onnx'], { cwd: folder, stdio: 'inherit' });
  const seconds = (performance.now() - start) / 1000;
  const bytes = statSync(join(folder, 'forest.dml')).size;
  console.log(`${TREES} trees, ${TREES * NODES_A_TREE} nodes: ${seconds.toFixed(1)} s, a script of ${bytes} bytes`);
  if (seconds >= MOST_SECONDS) process.exitCode = 1;
} finally {
  rmSync(folder, { recursive: true, force: true });
}
