// A tensor's cells as the calling convention has them: its first axis by the product of the rest, and strings in a frame.
import type { ElementType } from '../../onnx/element-types.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { dml } from '../script/code.ts';
import type { Variable } from '../script/code.ts';
import { call, callMany, define } from '../script/recorder.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Outline, Unranked } from '../value.ts';

export function holderOf(type: ElementType): 'matrix' | 'frame' {
  return type === 'string' ? 'frame' : 'matrix';
}

export function cellsOf(x: Tensor | Unranked): Variable {
  if (x.kind === 'unranked') return x.cells;
  if (x.type !== 'string') return t.matrix(x, 1);
  if (D.product(x.dims.slice(1)) === 1) return t.wordsOf(x);
  return call('spell', [t.matrix(x, 1), t.frameOf(t.dictionaryOf(x))], 'frame');
}

export function shapeOf(x: Tensor | Unranked): Variable {
  return x.kind === 'unranked' ? x.shape : t.matrix(t.vectorOf(x.dims), 0);
}

export function fromCells(type: ElementType, dims: readonly Dim[], cells: Variable): Tensor {
  if (type !== 'string') return t.fromMatrix(type, dims, cells, 1);
  if (D.product(dims.slice(1)) === 1) return t.fromWords(dims, cells);
  // A model mostly looks each column up on its own, and each time goes through the dictionary, so that is kept short.
  const [codes, variable] = callMany('code_frame', { F: cells }, ['matrix', 'frame']);
  return { ...t.fromMatrix(type, dims, codes, 1), dictionary: { kind: 'frame', variable } };
}

export function sizeIn(shape: Variable, axis: number): Dim {
  const size = define('int', dml`as.integer(as.scalar(${shape}[1, ${axis + 1}]))`);
  return shape.isGiven ? D.givenSize(size) : D.size(size);
}

/** The tensor, given that it has the outline's rank. */
export function withOutline(x: Omit<Unranked, 'kind' | 'outlines'>, outline: Outline): Tensor {
  return fromCells(
    x.type,
    outline.map((dim, axis) => dim ?? sizeIn(x.shape, axis)),
    x.cells,
  );
}

/** An ordinary tensor where only one rank is possible. */
export function fromOutlines(x: Omit<Unranked, 'kind'>): Tensor | Unranked {
  return x.outlines.length === 1 ? withOutline(x, x.outlines[0]) : { ...x, kind: 'unranked' };
}

export function outlinesOf(x: Tensor | Unranked): readonly Outline[] {
  return x.kind === 'unranked' ? x.outlines : [x.dims];
}

/** Outlines that cover all the given ones: one for each rank, with the dimensions on which they agree. */
export function mergeOutlines(outlines: readonly Outline[]): Outline[] {
  const byRank = new Map<number, Outline>();
  for (const outline of outlines) {
    const other = byRank.get(outline.length) ?? outline;
    const agreed = (dim: Dim | undefined, axis: number): Dim | undefined => {
      const otherDim = other[axis];
      return dim !== undefined && otherDim !== undefined && D.same(dim, otherDim) ? dim : undefined;
    };
    byRank.set(outline.length, outline.map(agreed));
  }
  return [...byRank.values()].sort((a, b) => a.length - b.length);
}
