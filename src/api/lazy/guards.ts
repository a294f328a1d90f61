/** Loops that never run. Each keeps SystemDS 3.4.0 from an optimisation that would give a wrong result with no error. */
import type { FunctionDefinition } from '../../dml/syntax.ts';
import { expressionsOf, walkExpression, walkStatements } from '../../dml/walk.ts';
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

/** SystemDS takes `unique(rbind(A, B))` to have the rows of A, also after a function that returns it. */
export function miscountsRows({ body }: FunctionDefinition): boolean {
  let found = false;
  walkStatements(body, (statement) => {
    for (const root of expressionsOf(statement)) {
      walkExpression(root, (part) => {
        const argument = part.kind === 'call' && part.name === 'unique' ? part.args[0]?.value : undefined;
        found ||= argument?.kind === 'call' && argument.name === 'rbind';
      });
    }
  });
  return found;
}

/** After it, the compiler no longer knows how many rows the matrix in this variable has. */
export function hideRows(matrix: Code): Code {
  return deadLoop(dml`${matrix} = rbind(${matrix}, ${matrix})`);
}
