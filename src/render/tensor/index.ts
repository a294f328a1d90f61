// The tensor algebra over which operators are written, as `import * as t`.
export * from './arithmetic.ts';
export * from './cellwise.ts';
export * from './concat.ts';
export * from './dictionary.ts';
export * from './indexing.ts';
export * from './layout.ts';
export * from './lookup.ts';
export * from './matmul.ts';
export * from './movement.ts';
export * from './reduce.ts';
export * from './rounding.ts';
export * from './running.ts';
export * from './sampling.ts';
export * from './select.ts';
export * from './sorting.ts';
export * from './tensor.ts';
export * from './windows.ts';
