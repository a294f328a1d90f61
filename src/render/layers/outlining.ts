// Makes one function of runs of statements that are alike. What differs between them becomes its parameters, and their
// weights a list. It moves statements and changes none, so the results stay the same to the last bit.
import { callCode, dml, keyOf, literal, visitVariables } from '../script/code.ts';
import type { Expression, Variable, VariableType } from '../script/code.ts';
import type { Block, Origin, Statement, Weights } from '../script/statement.ts';
import { cleanName, Names, stringLiteral } from '../script/text.ts';
import { expressionOf, filled, isSize } from './holes.ts';
import type { Hole, Surroundings } from './holes.ts';
import type { Step } from './repeats.ts';
import { commonPlace, itemName, labelOf, rolesOf } from './roles.ts';

export interface Layer {
  readonly name: string;
  readonly parameters: readonly Variable[];
  readonly results: readonly Variable[];
  readonly body: Block;
  /** The statement that reads the weights of all instances. */
  readonly read: Statement | undefined;
  /** One for each instance. */
  readonly calls: readonly Statement[];
}

export interface Outlining extends Surroundings {
  readonly variable: (type: VariableType, hint?: string) => Variable;
  /** How many statements or results read the variable. */
  readonly usesOf: (variable: Variable) => number;
}

/** A constant that others read too is stored again only up to this size. */
const MOST_COPIED_CELLS = 4096;
/** These read well inside the expression that takes their result. */
const UNNAMED = new Set(['add', 'sub', 'mul', 'div']);

interface Parameter {
  readonly variable: Variable;
  /** One for each instance. */
  readonly values: readonly Expression[];
  readonly holes: Hole[];
}

const isAlike = (values: readonly Expression[]): boolean => values.every((value) => keyOf(value) === keyOf(values[0]));

function contentOf(statement: Statement | undefined): (Weights & { readonly cells: number }) | undefined {
  const content =
    statement?.kind === 'read' ? statement.content : statement?.kind === 'assign' ? statement.constant : undefined;
  return content?.kind === 'file' && statement?.targets[0].type === 'matrix'
    ? { ...content, cells: content.rows * content.cols }
    : undefined;
}

/** The words that all the names have, which leaves out their numbers. */
function commonName(values: readonly Expression[]): string | undefined {
  const names = values.map((value) => (value.kind === 'variable' ? (value.hint?.split('_') ?? []) : []));
  return cleanName(names[0].filter((word) => names.every((words) => words.includes(word))).join('_'), '') || undefined;
}

class Outliner {
  readonly #runs: readonly (readonly Step[])[];
  readonly #around: Outlining;
  readonly #locals = new Map<Expression, Variable>();
  readonly #parameters = new Map<string, Parameter>();
  readonly #items = new Map<string, { name: string; variable: Variable; contents: Weights[] }>();
  readonly #itemNames = new Names();
  readonly #itemCounts = new Map<Origin | undefined, number>();
  readonly #statements: Statement[] = [];
  readonly #list: Variable;
  readonly #roles: ReadonlyMap<Origin | undefined, string>;

  constructor(runs: readonly (readonly Step[])[], around: Outlining) {
    [this.#runs, this.#around] = [runs, around];
    this.#list = around.variable('list', 'w');
    const isWeighted = ({ operands }: Step): boolean => operands.some((operand) => around.constantOf(operand));
    const weighted = new Set(runs[0].filter(isWeighted).map(({ statement }) => statement.origin));
    this.#roles = rolesOf(
      runs[0].map(({ statement }) => statement),
      weighted,
    );
  }

  #parameter(values: readonly Expression[], hole: Hole): Variable {
    const key = values.map(keyOf).join('\n');
    const [first] = values;
    const isInteger = values.every((value) => isSize(value, this.#around));
    const isOwnType = first.kind === 'variable' && !this.#around.isSize(first);
    const type = isOwnType ? first.type : isInteger ? 'int' : 'double';
    if (!this.#parameters.has(key))
      this.#parameters.set(key, { variable: this.#around.variable(type), values, holes: [] });
    this.#parameters.get(key)!.holes.push(hole);
    return this.#parameters.get(key)!.variable;
  }

  /** The item of the list for these constants, unless that would store much twice. */
  #item(values: readonly Expression[], first: Origin | undefined, origin: Origin | undefined): Variable | undefined {
    const key = values.map(keyOf).join();
    const known = this.#items.get(key);
    if (known) return known.variable;
    const contents = values.map((value, i) => {
      if (value.kind !== 'variable') return undefined;
      const content = contentOf(this.#around.constantOf(value));
      const ownUses = this.#runs[i].filter(({ operands }) => operands.includes(value)).length;
      return content && (content.cells <= MOST_COPIED_CELLS || ownUses === this.#around.usesOf(value))
        ? content
        : undefined;
    });
    if (!contents.every((content) => content !== undefined)) return undefined;
    const index = this.#itemCounts.get(first) ?? 0;
    this.#itemCounts.set(first, index + 1);
    const wanted = itemName(this.#roles.get(first)!, first, (values[0] as Variable).hint, index);
    const name = this.#itemNames.unique(wanted).replace('_', '.');
    const variable = { ...this.#around.variable('matrix', name.replaceAll('.', '_')), isSelfNamed: true };
    const value = dml`as.matrix(${this.#list}[${literal(stringLiteral(name))}])`;
    this.#statements.push({ kind: 'assign', value, targets: [variable], origin });
    this.#items.set(key, { name, variable, contents });
    return variable;
  }

  /** What all instances have alike stays as it is, with its variables passed in. */
  #shared(value: Expression, hole: Hole): Expression {
    if (value.kind === 'variable')
      return this.#parameter(
        this.#runs.map(() => value),
        hole,
      );
    if (value.kind === 'literal') return value;
    const inner = { ...hole, label: undefined };
    return {
      kind: 'code',
      parts: value.parts.map((part) => (typeof part === 'string' ? part : this.#shared(part, inner))),
    };
  }

  #add(at: number, origin: Origin | undefined): void {
    const { statement } = this.#runs[0][at];
    let index = 0;
    const value = filled(expressionOf(statement)!, this.#around, (hole) => {
      const values = this.#runs.map((run) => run[at].shape!.holes[index].value);
      index++;
      const local = this.#locals.get(hole.value);
      if (local) return local;
      if (isAlike(values)) return this.#shared(hole.value, hole);
      return this.#item(values, statement.origin, origin) ?? this.#parameter(values, hole);
    });
    const role = this.#roles.get(statement.origin)!;
    const targets = statement.targets.map((target, n) => {
      const isNamed =
        this.#around.usesOf(target) > 1
          ? statement.origin !== this.#runs[0][at + 1]?.statement.origin
          : target.hint !== undefined && !UNNAMED.has(statement.origin?.word ?? '');
      // A further result keeps the end of its name, such as `scale`.
      const hint = n > 0 && target.hint ? `${role}_${/(?:zero_point|[^_]+)$/.exec(target.hint)?.[0]}` : role;
      const local = this.#around.variable(target.type, isNamed ? hint : undefined);
      this.#locals.set(target, local);
      return local;
    });
    const action = statement.kind === 'stop' ? { ...statement, condition: value } : { ...statement, value };
    this.#statements.push({ ...action, targets, origin } as Statement);
  }

  /** One origin for each of the first instance, with the nodes of all. */
  #origins(name: string): Map<Origin | undefined, Origin> {
    const origins = new Map<Origin | undefined, Origin>();
    this.#runs[0].forEach(({ statement: { origin } }, at) => {
      if (!origin || origins.has(origin)) return;
      const [role, all] = [this.#roles.get(origin)!, this.#runs.map((run) => run[at].statement.origin)];
      const doc = all.every((each) => each?.doc === origin.doc) ? origin.doc : '';
      const title = `${origin.title.split(' ', 1)[0]} "${role}" of ${name}`;
      origins.set(origin, {
        ...origin,
        title,
        doc,
        stem: role,
        nodes: all.flatMap((each) => each?.nodes ?? []),
        isPlain: doc === '',
      });
    });
    return origins;
  }

  /** The places of the results that any instance has readers for after it. The last comes first. */
  #resultPlaces(): [step: number, target: number][] {
    const inner = this.#runs.map((run) => {
      const counts = new Map<Variable, number>();
      for (const { operands } of run)
        for (const operand of operands) counts.set(operand, (counts.get(operand) ?? 0) + 1);
      return counts;
    });
    const places = this.#runs[0].flatMap(({ statement }, at) =>
      statement.targets.map((_, n): [number, number] => [at, n]),
    );
    const used = places.filter(([at, n]) =>
      this.#runs.some((run, i) => {
        const target = run[at].statement.targets[n];
        return this.#around.usesOf(target) > (inner[i].get(target) ?? 0);
      }),
    );
    return [...used.slice(-1), ...used.slice(0, -1)];
  }

  #nameParameters(): Parameter[] {
    const all = [...this.#parameters.values()];
    const trunk = all.find(({ variable, values }) => variable.type === 'matrix' && !isAlike(values));
    for (const parameter of all) {
      const { variable, values, holes } = parameter;
      const [label, own] = [labelOf(holes), commonName(values)];
      const isLabelled = isAlike(values) ? variable.type === 'matrix' : variable.type !== 'matrix';
      const fallback = variable.type === 'int' ? 'size' : variable.type === 'double' ? 'constant' : 'input';
      variable.hint = parameter === trunk ? 'X' : ((isLabelled ? (label ?? own) : (own ?? label)) ?? fallback);
    }
    const rank = ({ variable }: Parameter): number =>
      variable === trunk?.variable ? 0 : variable.type === 'matrix' ? 1 : 2;
    const names = new Names();
    for (const taken of ['w', 'weights']) names.unique(taken);
    for (const { variable } of all.sort((a, b) => rank(a) - rank(b))) variable.hint = names.unique(variable.hint!);
    return all;
  }

  outline(name: string): Layer | undefined {
    const places = this.#resultPlaces();
    if (places.length === 0) return undefined;
    const origins = this.#origins(name);
    this.#runs[0].forEach(({ statement }, at) => this.#add(at, origins.get(statement.origin)));
    const targetsOf = (run: readonly Step[]): Variable[] => places.map(([at, n]) => run[at].statement.targets[n]);
    const values = targetsOf(this.#runs[0]).map((target) => this.#locals.get(target)!);
    const results = values.map(({ type }, i) => {
      const hint = i === 0 ? 'Y' : (commonName(this.#runs.map((run) => targetsOf(run)[i])) ?? 'result');
      return this.#around.variable(type, hint);
    });

    const items = [...this.#items.values()];
    const lists = this.#around.variable('list', name.replace(/(?=_\d+$)|$/, 's'));
    const instances = this.#runs.map((_, i) => ({
      name: String(i + 1),
      content: { kind: 'list' as const, items: items.map((item) => ({ name: item.name, content: item.contents[i] })) },
    }));
    const read: Statement = {
      kind: 'read',
      content: { kind: 'list', items: instances },
      targets: [lists],
      origin: undefined,
    };
    const weights = {
      variable: this.#list,
      values: this.#runs.map((_, i) => dml`as.list(${lists}[${i + 1}])`),
      holes: [],
    };
    const named = this.#nameParameters();
    const parameters = items.length === 0 ? named : named.toSpliced(Math.min(1, named.length), 0, weights);
    const isByName = parameters.some(({ values: given }) => given.some(({ kind }) => kind === 'literal'));

    const calls = this.#runs.map((run, i): Statement => {
      const statements = run.map(({ statement }) => statement);
      const args = parameters.map(({ variable, values: given }) => ({
        name: isByName ? variable.hint : undefined,
        value: given[i],
      }));
      const [place, targets] = [commonPlace(statements), targetsOf(run)];
      const stem = /\d/.test(place.join()) ? cleanName(place.join('.'), name) : `${name}_${i + 1}`;
      if (place.length > 0 || targets[0].hint === undefined) targets[0].hint = stem;
      const nodes = [...new Set(statements.flatMap(({ origin }) => origin?.nodes ?? []))];
      const origin = {
        title: `${name} ${JSON.stringify(place.join('.') || String(i + 1))}`,
        nodes,
        doc: '',
        stem,
        place,
        word: name,
      };
      return { kind: 'assign', value: callCode(name, args), libraryFunction: name, targets, origin };
    });
    const body = { statements: this.#statements, results: values, outlined: undefined };
    return {
      name,
      parameters: parameters.map(({ variable }) => variable),
      results,
      body,
      read: items.length > 0 ? read : undefined,
      calls,
    };
  }
}

/** Undefined if nothing reads what the runs give. */
export function outlined(name: string, runs: readonly (readonly Step[])[], around: Outlining): Layer | undefined {
  return new Outliner(runs, around).outline(name);
}

export function operandsOf(expressions: readonly Expression[]): Variable[] {
  const operands = new Set<Variable>();
  for (const expression of expressions) visitVariables(expression, (variable) => operands.add(variable));
  return [...operands];
}
