import { allocateDense, type DenseMatrix } from '../matrix/matrix.ts';
import { EXP, MAP, SIGMOID, TANH } from './protocol.ts';
import { CELL_COST, runJob } from './threads.ts';
import { inRuns, RUN_CELLS } from './workspace.ts';

const functions = { exp: EXP, tanh: TANH, sigmoid: SIGMOID };

/** A function of each cell, within a few units in the last place. */
export function mapVector(name: keyof typeof functions, matrix: DenseMatrix): DenseMatrix {
  const result = allocateDense(matrix.rows, matrix.cols);
  inRuns(matrix.cells.length, RUN_CELLS, (space, start, count) => {
    const from = space.read(matrix.storage, start, count);
    space.write(result.storage, start, count, (to) =>
      runJob({ kernel: MAP, fields: [functions[name], from, to], units: count, cost: count * 3 * CELL_COST }),
    );
  });
  return result;
}
