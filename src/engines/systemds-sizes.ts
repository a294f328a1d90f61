/**
 * Where a function's only call is in a loop, SystemDS 3.4.0 compiles the first turn's `n = nrow(X)` in for all turns, with no
 * error. A second call prevents that, even one that never runs. Converted scripts have it; this adds it to a user's own.
 */
import { parse } from '../dml/parser.ts';
import type { Call, FunctionDefinition, Script, Source, Statement } from '../dml/syntax.ts';
import { expressionsOf, walkExpression, walkStatements } from '../dml/walk.ts';
import { secondCall } from '../dml/writing/guards.ts';
import { printInOneLine } from '../dml/writing/printer.ts';
import { ScriptError } from '../errors.ts';

interface SizeGuard {
  readonly functionName: string;
  readonly parameter: string;
  /** The statement that goes first in the function. */
  readonly text: string;
  readonly at: number;
}

/** A call, and the variables that the loops around it replace. */
interface Site {
  readonly call: Call;
  readonly renewed: ReadonlySet<string>;
}

function sitesIn(statements: readonly Statement[], renewed: ReadonlySet<string>, sites: Site[]): Site[] {
  for (const statement of statements) {
    for (const root of expressionsOf(statement)) {
      walkExpression(root, (call) => {
        if (call.kind === 'call') sites.push({ call, renewed });
      });
    }
    if (statement.kind === 'assign') continue;
    const inside = new Set(renewed);
    walkStatements(statement.kind === 'if' ? [] : statement.body, (inner) => {
      if (inner.kind !== 'assign') return;
      for (const { kind, name } of inner.targets) if (kind === 'variable') inside.add(name);
    });
    sitesIn(statement.kind === 'if' ? [...statement.body, ...statement.otherwise] : statement.body, inside, sites);
  }
  return sites;
}

/** Whether the function keeps a size of the parameter in a variable, and has a later block that could read it. */
function keepsSize({ body }: FunctionDefinition, parameter: string): boolean {
  let found = false;
  walkStatements(body, (statement) => {
    const value = statement.kind === 'assign' ? statement.value : undefined;
    const measured = value?.kind === 'call' && ['nrow', 'ncol'].includes(value.name) ? value.args[0]?.value : undefined;
    found ||= measured?.kind === 'variable' && measured.name === parameter;
  });
  return found && body.some(({ kind }) => kind !== 'assign');
}

function guardsOf({ functions, body }: Script): SizeGuard[] {
  const sites = [body, ...functions.map((each) => each.body)].flatMap((block) => sitesIn(block, new Set(), []));
  return functions.flatMap((definition) => {
    const { name, parameters } = definition;
    const [site, other] = sites.filter(({ call }) => call.name === name);
    const changing = (other ? [] : (site?.call.args ?? [])).flatMap((argument, i) => {
      const isRenewed = argument.value.kind === 'variable' && site.renewed.has(argument.value.name);
      return isRenewed ? [argument.name ?? parameters[i]?.name] : [];
    });
    const parameter = changing.find((candidate) => keepsSize(definition, candidate));
    if (parameter === undefined) return [];
    const text = printInOneLine(secondCall(definition));
    return [{ functionName: name, parameter, text, at: definition.body[0].at }];
  });
}

/** The guards that the script's own functions need, and its text with them, on the same lines as before. */
export function withSizeGuards(source: Source): { guards: SizeGuard[]; text: string } {
  try {
    const guards = guardsOf(parse(source));
    const insert = (text: string, guard: SizeGuard): string =>
      `${text.slice(0, guard.at)}${guard.text} ${text.slice(guard.at)}`;
    return { guards, text: guards.reduceRight(insert, source.text) };
  } catch (error) {
    // SystemDS is the judge of a script that we cannot parse.
    if (error instanceof ScriptError) return { guards: [], text: source.text };
    throw error;
  }
}
