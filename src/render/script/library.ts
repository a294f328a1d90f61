import type { FunctionDefinition } from '../../dml/syntax.ts';
import { withCallees } from '../../tensor-library/bodies.ts';
import { MANIFEST } from '../../tensor-library/manifest.ts';
import type { Target } from '../target.ts';

/** The named functions and all that they call, as a script for `target` holds them. They are the library's, or its `own`. */
export function functionsFor(
  names: Iterable<string>,
  own: ReadonlyMap<string, FunctionDefinition>,
  target: Target,
): FunctionDefinition[] {
  return withCallees(names, own).map((definition) => {
    if (own.has(definition.name)) return definition;
    const cached = target.cachesRereads ? MANIFEST.get(definition.name)?.rereads : undefined;
    return { ...definition, form: { ...definition.form, hazards: { isLibrary: true, cached } } };
  });
}
