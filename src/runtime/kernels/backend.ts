/**
 * The kernels that come in two forms. Native ones are used where they load; the rest of the kernels, on doubles, are
 * WebAssembly on both back ends. Only the native one makes narrow storage, and native/ has the further kernels for that.
 */
import { multiplyCells, type Product } from './multiply.ts';
import { findAddon } from './native/addon.ts';
import { multiplyNatively } from './native/multiply.ts';
import { convolveNatively } from './native/windows.ts';
import type { Storage } from './storage.ts';
import { convolveCells, type Convolution } from './windows.ts';

interface Backend {
  multiply(product: Product): Storage;
  convolve(convolution: Convolution): Storage;
}

const WEB_ASSEMBLY: Backend = { multiply: multiplyCells, convolve: convolveCells };

const NATIVE: Backend = {
  multiply: (product) => multiplyNatively(product) ?? multiplyCells(product),
  convolve: (convolution) => convolveNatively(convolution) ?? convolveCells(convolution),
};

export function backend(): Backend {
  return findAddon() ? NATIVE : WEB_ASSEMBLY;
}
