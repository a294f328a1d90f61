// Index arithmetic for folding constants.

export function rowMajorStrides(dims: readonly number[]): number[] {
  const strides = dims.map(() => 1);
  for (let axis = dims.length - 2; axis >= 0; axis--) strides[axis] = strides[axis + 1] * dims[axis + 1];
  return strides;
}

/** For each cell of a tensor of `dims`, in row-major order, the sum of its coordinates times `strides`. */
export function positions(dims: readonly number[], strides: readonly number[]): Int32Array {
  const result = new Int32Array(dims.reduce((a, b) => a * b, 1));
  // Each axis, from the last, repeats what the later ones have filled.
  for (let axis = dims.length - 1, filled = 1; axis >= 0 && result.length > 0; filled *= dims[axis--]) {
    for (let at = filled; at < filled * dims[axis]; at++) result[at] = result[at - filled] + strides[axis];
  }
  return result;
}
