import { applyCellwise } from '../cellwise/chain.ts';
import { LIBRARY_FUNCTIONS } from '../cellwise/operations.ts';
import { assembleChain, runChain } from '../kernels/chain.ts';
import { mapFloats } from '../kernels/native/chain.ts';
import { ERF } from '../kernels/step-codes.ts';
import { computeDense, denseOver, type Matrix } from '../matrix/matrix.ts';
import { intrinsic } from './define.ts';

const ERF_PROGRAM = assembleChain([{ op: ERF, inputs: [0] }], ['cell']);

export const numbers = {
  round_float32: intrinsic((x: Matrix) => applyCellwise(LIBRARY_FUNCTIONS.round_float32, x)),
  round_half_even: intrinsic((x: Matrix) => applyCellwise(LIBRARY_FUNCTIONS.round_half_even, x)),
  erf: intrinsic((x: Matrix) => {
    if (x.kind !== 'dense') return undefined;
    const floats = mapFloats(ERF_PROGRAM, x.storage);
    if (floats) return denseOver(x.rows, x.cols, floats);
    if (x.storage.address === 0) return undefined;
    return computeDense(x.rows, x.cols, (result) => runChain(ERF_PROGRAM, [x], x.cols, result));
  }),
};
