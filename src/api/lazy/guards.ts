/** Loops that never run. Each keeps SystemDS 3.4.0 from an optimisation that would give a wrong result with no error. */
import { dml, type Code, type Variable } from './code.ts';

/** No rewrite reaches across it. */
export const END_OF_BLOCK = 'while (FALSE) {}';

function deadLoop(body: Code): Code {
  return dml`while (FALSE) { ${body} }  # Never runs: it keeps SystemDS from a wrong assumption.`;
}

/** After it, the compiler no longer knows these scalars. */
export function hideValues(scalars: readonly Variable[]): Code | undefined {
  const copies = scalars.flatMap((scalar, i) => [...(i > 0 ? ['; '] : []), scalar, ' = ', scalar]);
  return copies.length > 0 ? deadLoop(copies) : undefined;
}

/** After it, the compiler no longer knows how many rows the matrix in this variable has. */
export function hideRows(matrix: Code): Code {
  return deadLoop(dml`${matrix} = rbind(${matrix}, ${matrix})`);
}
