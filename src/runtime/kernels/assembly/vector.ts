/** a * b + c, in one instruction in the build for engines that have relaxed SIMD. */
export function multiplyAdd(a: v128, b: v128, c: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return f64x2.relaxed_madd(a, b, c);
  return f64x2.add(f64x2.mul(a, b), c);
}

export function multiplyAddSingles(a: v128, b: v128, c: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return f32x4.relaxed_madd(a, b, c);
  return f32x4.add(f32x4.mul(a, b), c);
}

export function loadPair(first: usize, second: usize): v128 {
  return v128.load64_lane(second, v128.load64_zero(first), 1);
}

export function addTo(at: usize, value: f64): void {
  store<f64>(at, load<f64>(at) + value);
}

export function sumLanes(v: v128): f64 {
  return f64x2.extract_lane(v, 0) + f64x2.extract_lane(v, 1);
}

/** Entry `index` of a table of cell offsets, in bytes. */
export function offsetAt(table: usize, index: usize): usize {
  return load<usize>(table + index * 4) * 8;
}

export function copyRun(from: usize, to: usize, cells: usize): void {
  // memory.copy calls out of WebAssembly, which only a long run repays.
  if (cells >= 128) return memory.copy(to, from, cells * 8);
  const end = from + cells * 8;
  for (; from + 8 < end; from += 16, to += 16) v128.store(to, v128.load(from));
  if (from < end) store<u64>(to, load<u64>(from));
}

export function fillRun(to: usize, end: usize, value: f64): void {
  const pair = f64x2.splat(value);
  for (; to + 8 < end; to += 16) v128.store(to, pair);
  if (to < end) store<f64>(to, value);
}

/** Two cells, or at the end of an odd run only one. */
export function loadCells(from: usize, paired: bool): v128 {
  if (paired) return v128.load(from);
  return v128.load64_zero(from);
}

export function storeCells(to: usize, cells: v128, paired: bool): void {
  if (paired) v128.store(to, cells);
  else v128.store64_lane(to, cells, 0);
}

export function storeEight(to: usize, first: v128, second: v128, third: v128, fourth: v128): void {
  v128.store(to, first);
  v128.store(to, second, 16);
  v128.store(to, third, 32);
  v128.store(to, fourth, 48);
}
