import { Library } from '../../dml/library.ts';
import { apacheScripts } from '../../engines/systemds-scripts.ts';
import { InputError } from '../../errors.ts';
import type { Algorithms } from './algorithm-types.ts';
import { isPrimitive } from './code.ts';
import { callFunction } from './functions.ts';
import { Scalar } from './scalar.ts';
import type { Workspace } from './workspace.ts';

/** Apache's scripts for testing its own error handling, which load from an installed SystemDS and fail. */
export const APACHE_ONLY: readonly string[] = ['xdummy1', 'xdummy2'];

/** A function for each algorithm, which reads the signature from its DML when it is first called. */
export function algorithmsOf(workspace: Workspace): Algorithms {
  const library = new Library(apacheScripts, workspace.options.algorithms);
  const functionFor =
    (name: string) =>
    (...args: readonly unknown[]): unknown => {
      const algorithm = library.find(name);
      if (!algorithm) throw new InputError(library.describeUndefined(name, []));
      const onScalar = isPrimitive(args[0]) || args[0] instanceof Scalar;
      const { definition } = (onScalar && algorithm.ofScalar) || algorithm.main;
      return callFunction(
        workspace,
        { name, code: [name], definition, linked: () => workspace.library.find(name)?.main },
        args,
      );
    };
  const names = [...library.algorithmPaths().keys(), ...APACHE_ONLY];
  return Object.fromEntries(names.map((name) => [name, functionFor(name)])) as Algorithms;
}
