// Finds the faults of a template's DML while its lines can still be named. An engine would name the script's.
import { BUILTIN_NAMES } from '../../dml/builtin-names.ts';
import { bundledPaths } from '../../dml/library.ts';
import { bindArguments, counted, signatureOf } from '../../dml/signature.ts';
import type { Call, Expression, Script, Statement } from '../../dml/syntax.ts';
import { CONSTANTS } from '../../dml/validate.ts';
import { assignedBy, expressionsOf, walkExpression, walkStatements } from '../../dml/walk.ts';
import { messageOf } from '../../errors.ts';
import { packageFile } from '../../package-files.ts';
import { suggestion } from '../../suggestion.ts';
import { libraryFunction } from '../../tensor-library/bodies.ts';
import { MANIFEST } from '../../tensor-library/manifest.ts';
import type { Body } from './template.ts';

let algorithms: ReadonlyMap<string, string> | undefined;

function checkCall(body: Body, { at, name, args }: Call, wanted: number): void {
  if (body.holes.get(name)?.kind === 'graph') {
    if (body.template.header.base === 'If') return;
    throw body.errorAt(at, 'only a template with base="If" can write a subgraph');
  }
  const definition = libraryFunction(name);
  if (definition === undefined) {
    if (BUILTIN_NAMES.has(name) || (algorithms ??= bundledPaths(packageFile('algorithms'))).has(name)) return;
    if (body.holes.has(name)) throw body.errorAt(at, `${name} cannot be called; choose a function with {% if %}`);
    throw body.errorAt(at, `undefined function "${name}"${suggestion(name, [...BUILTIN_NAMES, ...MANIFEST.keys()])}`);
  }
  if (wanted !== definition.results.length)
    throw body.errorAt(at, `${name} returns ${counted(definition.results.length, 'result')}, not ${wanted}`);
  if (new Set(args.map((argument) => argument.name === undefined)).size > 1)
    throw body.errorAt(at, `give all the arguments of ${name} by name, or none`);
  try {
    bindArguments(name, signatureOf(definition), args);
  } catch (error) {
    throw body.errorAt(at, messageOf(error));
  }
}

/** A variable counts as defined if any path may have set it. `needed` are the outputs that must be assigned. */
export function checkBody(body: Body, script: Script, needed: readonly number[]): void {
  const { holes } = body;
  const [foreign] = [...script.imports, ...script.functions];
  if (foreign) throw body.errorAt(foreign.at, 'a template can neither define nor source a function; use a macro');
  const defined = new Set(CONSTANTS.keys());
  for (const [name, { kind }] of holes) if (kind !== 'output') defined.add(name);
  const isConstant = (name: string): boolean => ['number', 'string', 'size'].includes(holes.get(name)?.kind ?? '');

  const checkExpression = (root: Expression, wanted: number): void =>
    walkExpression(root, (part) => {
      if (part.kind === 'call') checkCall(body, part, part === root ? wanted : 1);
      if (part.kind === 'scriptArgument') throw body.errorAt(part.at, `a template cannot read $${part.name}`);
      if (part.kind !== 'variable' && part.kind !== 'index') return;
      const { at, name } = part;
      if (part.kind === 'index' && isConstant(name)) throw body.errorAt(at, `${name} cannot be indexed`);
      if (defined.has(name)) return;
      if (holes.has(name)) throw body.errorAt(at, `${name} is read before it is assigned`);
      const locals = [...defined].filter((other) => !holes.has(other));
      throw body.errorAt(at, `undefined variable "${name}"${suggestion(name, locals)}`);
    });
  const define = (statement: Statement): void => {
    for (const name of assignedBy(statement)) {
      if (isConstant(name)) throw body.errorAt(statement.at, `${name} cannot be assigned`);
      defined.add(name);
    }
  };
  walkStatements(script.body, (statement) => {
    const wanted = statement.kind === 'assign' ? statement.targets.length : 1;
    for (const expression of expressionsOf(statement)) checkExpression(expression, wanted);
    define(statement);
    // A loop may read what its previous turn has set.
    if (statement.kind !== 'assign' && statement.kind !== 'if') walkStatements(statement.body, define);
  });

  const assigned = [...holes].flatMap(([name, hole]) =>
    hole.kind === 'output' && defined.has(name) ? hole.index : [],
  );
  const missing = needed.find((index) => !assigned.includes(index));
  if (missing !== undefined) throw body.errorAt(body.text.length, `outputs[${missing}] is never assigned`);
}
