// Graphs of any number of nodes, in the shapes that strain a converter in different places.
import onnxProto, { type onnx } from 'onnx-proto';

const { ModelProto, TensorProto, AttributeProto } = onnxProto.onnx;
const { DOUBLE, BOOL } = TensorProto.DataType;

export interface LargeGraph {
  /** A model whose one input is `x`, of the type double[N, 1]. */
  readonly model: (nodes: number) => Uint8Array;
  /** The sum of all its outputs' cells where `x` is [[1]]. */
  readonly total: (nodes: number) => number;
}

const times = <T>(count: number, make: (i: number) => T): T[] => Array.from({ length: count }, (_, i) => make(i));
const value = (i: number): string => (i === 0 ? 'x' : `v${i}`);
const triangle = (n: number): number => (n * (n + 1)) / 2;
const axis = (i: number): onnx.IAttributeProto => ({ name: 'axis', type: AttributeProto.AttributeType.INT, i });

function node(opType: string, input: string[], output: string, ...attribute: onnx.IAttributeProto[]): onnx.INodeProto {
  return { opType, input, output: [output], attribute };
}

function constant(name: string, dims: number[], doubleData: number[]): onnx.ITensorProto {
  return { name, dims, dataType: DOUBLE, doubleData };
}

function encode(nodes: onnx.INodeProto[], outputs: string[], initializer: onnx.ITensorProto[] = []): Uint8Array {
  const shape = { dim: [{ dimParam: 'N' }, { dimValue: 1 }] };
  const input = [{ name: 'x', type: { tensorType: { elemType: DOUBLE, shape } } }];
  const output = outputs.map((name) => ({ name }));
  const graph = { name: 'large', input, output, node: nodes, initializer: [constant('one', [], [1]), ...initializer] };
  return ModelProto.encode({ irVersion: 8, opsetImport: [{ version: 17 }], graph }).finish();
}

/** Each node adds 1 to the one before it. */
function counting(count: number, name: (i: number) => string): onnx.INodeProto[] {
  return times(count, (i) => node('Add', [name(i), 'one'], name(i + 1)));
}

/** Node i multiplies `x` by i, and one more node joins them all. */
function fan(opType: string, ...attributes: onnx.IAttributeProto[]): LargeGraph {
  return {
    model(count) {
      const products = times(count, (i) => node('Mul', ['x', `c${i}`], value(i + 1)));
      const join = node(
        opType,
        times(count, (i) => value(i + 1)),
        'y',
        ...attributes,
      );
      return encode(
        [...products, join],
        ['y'],
        times(count, (i) => constant(`c${i}`, [], [i + 1])),
      );
    },
    total: triangle,
  };
}

/** All become `a` once cleaned. */
const colliding = (i: number): string =>
  i === 0 ? 'x' : `a${i.toString(4).replace(/\d/g, (digit) => './:-'[+digit])}`;

function arm(name: string, opType: string, input: string): onnx.IAttributeProto {
  const g = { node: [node(opType, [input, 'one'], 'result')], output: [{ name: 'result' }] };
  return { name, type: AttributeProto.AttributeType.GRAPH, g };
}

const FOLDED_CELLS = 5000;

export const LARGE_GRAPHS: Readonly<Record<string, LargeGraph>> = {
  chain: { model: (count) => encode(counting(count, value), [value(count)]), total: (count) => count + 1 },
  'fan into Sum': fan('Sum'),
  'fan into Concat': fan('Concat', axis(1)),
  initializers: {
    model: (count) =>
      encode(
        times(count, (i) => node('Add', [value(i), `c${i}`], value(i + 1))),
        [value(count)],
        times(count, (i) => constant(`c${i}`, [2], [i + 1, 1])),
      ),
    total: (count) => 2 + triangle(count) + count,
  },
  outputs: {
    model: (count) =>
      encode(
        counting(count, value),
        times(count, (i) => value(i + 1)),
      ),
    total: (count) => triangle(count) + count,
  },
  'colliding names': {
    model: (count) => encode(counting(count, colliding), [colliding(count)]),
    total: (count) => count + 1,
  },
  'chain of constants': {
    model: (count) =>
      encode(
        [...counting(count, (i) => `c${i}`), node('Mul', ['x', `c${count}`], 'y')],
        ['y'],
        [
          constant(
            'c0',
            [FOLDED_CELLS],
            times(FOLDED_CELLS, () => 0),
          ),
        ],
      ),
    total: (count) => FOLDED_CELLS * count,
  },
  branches: {
    model(count) {
      const test = node('Cast', ['x'], 'test', { name: 'to', type: AttributeProto.AttributeType.INT, i: BOOL });
      const choices = times(count / 4, (i) =>
        node('If', ['test'], value(i + 1), arm('then_branch', 'Add', value(i)), arm('else_branch', 'Sub', value(i))),
      );
      return encode([test, ...choices], [value(count / 4)]);
    },
    total: (count) => count / 4 + 1,
  },
};
