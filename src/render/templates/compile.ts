// Compiles a template with Nunjucks, after changing its tree: each `{{ }}` goes through `$write`, the text is marked with
// its lines, and arithmetic refuses what is undefined.
import nunjucks from 'nunjucks';
import { messageOf } from '../../errors.ts';
import { TemplateError } from '../errors.ts';
import { runtimeFunctions } from './functions.ts';

/** A node of Nunjucks's tree. Its package publishes no types for the parser and the compiler. */
interface Tree {
  readonly typename: string;
  readonly fields: readonly string[];
  /** From 0. */
  lineno: number;
  children: Tree[];
  value: unknown;
  [field: string]: unknown;
}

interface Parser {
  nextToken(): { value: string; lineno: number };
  parseSignature(tolerant: null, noParentheses: true): Tree;
  advanceAfterBlockEnd(tag: string): void;
}

const { parser, compiler, nodes } = nunjucks as unknown as {
  parser: { parse(text: string, extensions: object[], options: object): Tree };
  compiler: { Compiler: new (name: string) => { compile(root: Tree): void; getCode(): string } };
  nodes: Record<string, new (line: number, column: number, ...fields: unknown[]) => Tree>;
};

// With `dev`, an error keeps its line and its cause.
const environment = new nunjucks.Environment([], { autoescape: false, dev: true } as nunjucks.ConfigureOptions);
for (const [name, f] of Object.entries(runtimeFunctions)) environment.addGlobal(name, f);

/** It stands on both sides of a line's number. */
export const LINE_MARK = '\0';

const SIZE_ARITHMETIC = new Set(['Add', 'Sub', 'Mul', 'FloorDiv']);
const OTHER_ARITHMETIC = new Set(['Div', 'Mod', 'Pow', 'Concat', 'Neg', 'Pos']);
const REFUSED: Readonly<Record<string, string>> = {
  Include: 'a template is one file, and cannot include another',
  Import: 'a template is one file, and cannot import another',
  FromImport: 'a template is one file, and cannot import another',
  Extends: 'a template is one file, and cannot extend another',
  Capture: 'a block cannot be captured or filtered; use a macro',
};

const isTree = (value: unknown): value is Tree => value instanceof nodes.Node;
const constant = (value: unknown): Tree => new nodes.Literal(0, 0, value);
const isText = (tree: Tree): boolean => tree.typename === 'Literal' && typeof tree.value === 'string';

/** Nunjucks notes a call's line before it computes the arguments, and reports that line if they fail. */
function call(name: string, at: Tree, ...args: Tree[]): Tree {
  return new nodes.FunCall(at.lineno + 1, 0, new nodes.Symbol(0, 0, name), new nodes.NodeList(0, 0, args));
}

function spelling(tree: Tree): string {
  if (tree.typename === 'Symbol') return String(tree.value);
  if (tree.typename !== 'LookupVal') return 'a value';
  const key = tree.val as Tree;
  const index = key.typename === 'Literal' || key.typename === 'Symbol' ? String(key.value) : '...';
  return spelling(tree.target as Tree) + (isText(key) ? `.${index}` : `[${index}]`);
}

class Rewriter {
  readonly #path: string;
  readonly #macros = new Set<unknown>(['caller']);

  constructor(path: string) {
    this.#path = path;
  }

  rewrite(tree: Tree): Tree {
    const { typename } = tree;
    if (typename in REFUSED) throw new TemplateError(this.#path, tree.lineno + 1, REFUSED[typename]);
    if (typename === 'Macro') this.#macros.add((tree.name as Tree).value);
    if (typename === 'Output') {
      tree.children = tree.children.map((child) => this.#output(child));
      return tree;
    }
    if (SIZE_ARITHMETIC.has(typename)) {
      return call(`$${typename}`, tree, this.#defined(tree.left as Tree), this.#defined(tree.right as Tree));
    }
    if (typename === 'Filter') return this.#filter(tree);
    const orders = typename === 'Compare' && (tree.ops as Tree[]).some(({ type }) => /[<>]/.test(String(type)));
    if (orders) {
      for (const side of [tree, ...(tree.ops as Tree[])]) side.expr = this.#defined(side.expr as Tree);
      return tree;
    }
    // A `set` block's body is not among the fields.
    for (const field of typename === 'Set' ? ['value', 'body'] : tree.fields) {
      const value = tree[field];
      const isNeeded = OTHER_ARITHMETIC.has(typename) || field === 'arr';
      if (Array.isArray(value)) tree[field] = value.map((item: Tree) => this.rewrite(item));
      else if (isTree(value)) tree[field] = isNeeded ? this.#defined(value) : this.rewrite(value);
    }
    if (typename === 'If') tree.cond = call('$same', tree, tree.cond as Tree);
    if (typename === 'Set' && isTree(tree.value)) tree.value = call('$same', tree, tree.value);
    if (typename !== 'FunCall') return tree;
    const callee = tree.name as Tree;
    const whole = callee.typename === 'Symbol' && this.#macros.has(callee.value) ? call('$syntax', tree, tree) : tree;
    tree.lineno++;
    return whole;
  }

  #defined(tree: Tree): Tree {
    const name = constant(spelling(tree));
    return call('$defined', tree, this.rewrite(tree), name);
  }

  #filter(tree: Tree): Tree {
    const name = (tree.name as Tree).value;
    const args = tree.args as Tree;
    const [first, ...rest] = args.children;
    if (name === 'join' && rest.length === 1 && isText(rest[0])) {
      return call('$join', tree, new nodes.Symbol(0, 0, '$write'), this.#defined(first), rest[0]);
    }
    const subject = name === 'default' || name === 'd' ? this.rewrite(first) : this.#defined(first);
    args.children = [subject, ...rest.map((item) => this.rewrite(item))];
    return tree;
  }

  /** Only text that stands in the template itself is written as it is. */
  #output(tree: Tree): Tree {
    if (tree.typename === 'TemplateData') {
      const lines = String(tree.value).split('\n');
      tree.value = lines.map((line, i) => `${LINE_MARK}${tree.lineno + 1 + i}${LINE_MARK}${line}`).join('\n');
      return tree;
    }
    if (isText(tree)) return tree;
    if (tree.typename !== 'InlineIf') return call('$write', tree, this.#defined(tree));
    tree.cond = call('$same', tree, this.rewrite(tree.cond as Tree));
    tree.body = this.#output(tree.body as Tree);
    if (isTree(tree.else_)) tree.else_ = this.#output(tree.else_);
    return tree;
  }
}

/** `line` serves where Nunjucks names none, as at the end of the file. */
function located<T>(path: string, line: number, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof TemplateError) throw error;
    const { lineno, cause } = error as { lineno?: number; cause?: unknown };
    throw new TemplateError(path, lineno || line, messageOf(cause ?? error).replace(/^\(.*\n\s*|^parse\w+: /, ''));
  }
}

function runnable(path: string, root: Tree, line: number): (scope: object) => string {
  const generator = new compiler.Compiler(path);
  generator.compile(root);
  // oxlint-disable-next-line no-implied-eval -- It is how Nunjucks loads any template.
  const source = { type: 'code', obj: new Function(generator.getCode())() as unknown };
  const template = new nunjucks.Template(source as unknown as string, environment, path, true);
  return (scope) => located(path, line, () => template.render(scope));
}

export interface HeaderEntry {
  readonly line: number;
  readonly value: (scope: object) => unknown;
}

export interface Compiled {
  readonly header: ReadonlyMap<string, HeaderEntry>;
  /** `$write` gives the text for the value of a `{{ }}`. */
  readonly body: (scope: { readonly $write: (value: unknown) => string }) => string;
}

function headerEntry(path: string, line: number, expression: Tree): HeaderEntry {
  const output = new nodes.Output(0, 0, [call('$keep', expression, new Rewriter(path).rewrite(expression))]);
  const run = runnable(path, new nodes.Root(0, 0, [output]), line);
  const value = (scope: object): unknown => {
    let kept: unknown;
    run({ ...scope, $keep: (result: unknown) => void (kept = result) });
    return kept;
  };
  return { line, value };
}

export function compile(path: string, text: string): Compiled {
  const header = new Map<string, HeaderEntry>();
  const headerTag = {
    tags: ['header'],
    parse(tokens: Parser): Tree {
      const tag = tokens.nextToken();
      const fail = (line: number, message: string): never => {
        throw new TemplateError(path, line + 1, message);
      };
      if (
        text
          .split('\n', tag.lineno)
          .join('\n')
          .replaceAll(/\{#[^]*?#\}/g, '')
          .trim() !== ''
      )
        fail(tag.lineno, 'the header must come first, and only once');
      const { children } = tokens.parseSignature(null, true);
      tokens.advanceAfterBlockEnd(tag.value);
      if (children.some(({ typename }) => typename !== 'KeywordArgs'))
        fail(tag.lineno, 'a header is a list of name=value');
      for (const pair of children.flatMap((pairs) => pairs.children)) {
        const name = String((pair.key as Tree).value);
        if (header.has(name)) fail(pair.lineno, `the header has "${name}" twice`);
        header.set(name, headerEntry(path, pair.lineno + 1, pair.value as Tree));
      }
      return new nodes.Output(0, 0, []);
    },
  };
  const lastLine = text.trimEnd().split('\n').length;
  return located(path, lastLine, () => {
    const root = new Rewriter(path).rewrite(parser.parse(text, [headerTag], {}));
    return { header, body: runnable(path, root, 1) };
  });
}
