import { errorAt } from '../../dml/diagnostics.ts';
import { bindArguments } from '../../dml/signature.ts';
import type { Assignment, Call, Expression, Index, Source } from '../../dml/syntax.ts';
import { BYTES_A_NODE, claimHeap } from '../../memory.ts';
import type { Builtin } from '../builtins/define.ts';
import { INDEX, LEFT_INDEX } from '../builtins/indexing.ts';
import { lists } from '../builtins/lists.ts';
import { BINARY_OPERATORS, UNARY_OPERATORS, type CellOperation } from '../cellwise/operations.ts';
import { Int, type Scalar } from '../values.ts';
import type { Application, Computation, Node } from './node.ts';
import { oppositeComparison, product, simplified, unionOfRows } from './patterns.ts';
import { existsSubject } from './regions.ts';

/** What the names in a block stand for. Validation has made sure that each stands for something. */
export interface Resolver {
  readonly source: Source;
  callee(name: string): Builtin;
  scriptArgument(name: string): Scalar | undefined;
}

/** Longer strings are data, and not worth comparing. */
const MAX_SHARED_STRING = 200;

/** Validation lets some calls with wrong arguments through, and they fail only if they run. */
function bound(
  name: string,
  callee: Builtin,
  args: readonly { name?: string; value: Node }[],
): Omit<Application, 'label'> {
  try {
    return { callee, inputs: bindArguments(name, callee, args) };
  } catch (error) {
    const fail = (): never => {
      throw error;
    };
    return { callee: { results: callee.results, effects: true, link: () => fail }, inputs: [] };
  }
}

/** A block as a graph of values, in which equal pure expressions are one node. */
export class Dag {
  /** In the order of evaluation, which is the script's. */
  readonly nodes: Node[] = [];
  /** What each variable holds at this point of the block. */
  readonly variables = new Map<string, Node>();
  /** The statements' values. Each is computed even if nothing reads it, so that its errors show. */
  readonly roots = new Set<Node>();
  private readonly known = new Map<string, Node>();
  private readonly resolver: Resolver;

  constructor(statements: readonly Assignment[], resolver: Resolver) {
    this.resolver = resolver;
    for (const statement of statements) this.statement(statement);
  }

  /** Nodes with one key are one node. */
  private add(computation: Computation, at: number, key?: string): Node {
    let node = key === undefined ? undefined : this.known.get(key);
    if (node) return node;
    claimHeap(BYTES_A_NODE);
    node = { id: this.nodes.length, at, ...computation };
    this.nodes.push(node);
    if (key !== undefined) this.known.set(key, node);
    return node;
  }

  private statement({ targets, value }: Assignment): void {
    const values = value.kind === 'call' ? this.call(value) : [this.expression(value)];
    // SystemDS drops what nothing reads, and Apache's `steplm` has such a slice that can be out of range.
    const droppable = value.kind === 'index' && this.resolver.source.fromApache;
    if (!droppable) for (const node of values) this.roots.add(node);
    targets.forEach((target, i) => {
      let node = values[i];
      if (target.kind === 'index') {
        const [indexed, ...bounds] = this.indexOperands(target);
        node = this.apply({ callee: LEFT_INDEX, label: 'leftIndex', inputs: [indexed, node, ...bounds] }, target.at);
        this.roots.add(node);
      }
      this.variables.set(target.name, node);
    });
  }

  private constant(value: Scalar, at: number): Node {
    const text = value instanceof Int ? String(value.value) : Object.is(value, -0) ? '-0' : String(value);
    return this.add(
      { kind: 'constant', value },
      at,
      text.length > MAX_SHARED_STRING ? undefined : `:${typeof value} ${text}`,
    );
  }

  private variable(name: string, at: number): Node {
    let node = this.variables.get(name);
    if (!node) this.variables.set(name, (node = this.add({ kind: 'read', name }, at)));
    if (node.kind !== 'call' || node.callee.results > 0) return node;
    throw errorAt(this.resolver.source, at, `"${name}" has no value here, since ${node.label} returns no result`);
  }

  private cell(operation: CellOperation, inputs: readonly Node[], at: number): Node {
    const opposite = this.resolver.source.fromApache ? oppositeComparison(operation, inputs) : undefined;
    if (opposite) return this.cell(opposite.operation, opposite.inputs, at);
    return this.add({ kind: 'cell', operation, inputs }, at, `.${operation.name} ${inputs.map(({ id }) => id).join()}`);
  }

  private apply(written: Application, at: number): Node {
    const application = simplified(written);
    const { callee, label, inputs, names } = application;
    const shared = !callee.effects && callee.results === 1;
    const key = shared ? `${label} ${inputs.map((input) => input?.id).join()} ${names?.join()}` : undefined;
    return this.add({ kind: 'call', ...application }, at, key);
  }

  /** The indexed value, then the bounds of its rows and of its columns. */
  private indexOperands({ name, at, rows, cols }: Index): (Node | undefined)[] {
    const indexed = this.variable(name, at);
    const bounds = [rows, cols].flatMap(({ lower, upper }) => {
      const first = lower && this.expression(lower);
      return [first, upper ? this.expression(upper) : first];
    });
    return [indexed, ...bounds];
  }

  /** At least one node: the call itself, or else one for each of its results. */
  private call(call: Call): Node[] {
    const { name, at } = call;
    const subject = existsSubject(call);
    if (subject !== undefined) {
      return [this.variables.has(subject) ? this.constant(true, at) : this.add({ kind: 'exists', name: subject }, at)];
    }
    const general = this.resolver.callee(name);
    const callee = general.overloads?.get(call.args.length) ?? general;
    const args = call.args.map((argument) => ({ name: argument.name, value: this.expression(argument.value) }));
    const operands = args.map((argument) => argument.value);
    const union = unionOfRows(call, callee, operands);
    if (union) return [this.apply(union, at)];
    const operation = callee.cellwise?.find(({ arity }) => arity === args.length);
    if (operation) return [this.cell(operation, operands, at)];
    const names = callee.parameters ? undefined : args.map((argument) => argument.name);
    const node = this.apply({ ...bound(name, callee, args), label: name, names }, at);
    if (callee.results < 2) return [node];
    return Array.from({ length: callee.results }, (_, position) =>
      this.add({ kind: 'result', inputs: [node], position }, at),
    );
  }

  private expression(expression: Expression): Node {
    const { at } = expression;
    switch (expression.kind) {
      case 'int':
        return this.constant(new Int(expression.value), at);
      case 'double':
      case 'boolean':
      case 'string':
        return this.constant(expression.value, at);
      case 'variable':
        return this.variable(expression.name, at);
      case 'scriptArgument': {
        const value = this.resolver.scriptArgument(expression.name);
        return value === undefined ? this.expression(expression.fallback!) : this.constant(value, at);
      }
      case 'index':
        return this.apply({ callee: INDEX, label: 'rightIndex', inputs: this.indexOperands(expression) }, at);
      case 'vector':
        return this.apply(
          { callee: lists.list, label: 'list', inputs: expression.items.map((item) => this.expression(item)) },
          at,
        );
      case 'unary':
        return this.cell(UNARY_OPERATORS[expression.operator], [this.expression(expression.operand)], at);
      case 'binary':
        return this.binary(expression);
      case 'call': {
        const results = this.call(expression);
        for (const unused of results.slice(1)) this.roots.add(unused);
        return results[0];
      }
    }
  }

  /** Loops down the left operands, because a sum of many terms is as deep as it is long. */
  private binary(root: Expression & { kind: 'binary' }): Node {
    const spine: (typeof root)[] = [];
    let first: Expression = root;
    for (; first.kind === 'binary'; first = first.left) spine.push(first);
    return spine.reduceRight((left, { operator, right, at }) => {
      const operand = this.expression(right);
      if (operator !== '%*%') return this.cell(BINARY_OPERATORS[operator], [left, operand], at);
      // `Xt = t(X)` need not run on its own account once a product has taken X itself.
      for (const factor of [left, operand]) this.roots.delete(factor);
      if (left.kind !== 'cell' || left.operation !== UNARY_OPERATORS['-'])
        return this.apply(product(left, operand), at);
      // In `-t(X) %*% y` the sign binds first, and would have X transposed and copied.
      const positive = this.apply(product(left.inputs[0], operand), at);
      return this.cell(BINARY_OPERATORS['-'], [this.constant(0, at), positive], at);
    }, this.expression(first));
  }
}
