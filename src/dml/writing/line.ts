/** One statement's text, with the places where it may go on in the next line. */
import { PRECEDENCE } from '../parser.ts';
import type { Argument, Expression, Range } from '../syntax.ts';

/** A break before this column would leave a stub of a line. */
const EARLIEST_BREAK = 40;
const BREAKING_OPERATORS = new Set(['+', '-', '*', '/', '%*%', '&', '|']);
const ATOM = Infinity;
const [SIGN, NOT] = [PRECEDENCE.get('sign')!, PRECEDENCE.get('!')!];

/** A message goes on after `" +`. The cells of `matrix("1 2 3")` must be one literal, which may hold line breaks. */
type Splitting = 'message' | 'cells';

interface Break {
  readonly at: number;
  /** How many brackets are open. Each operator adds a fraction, the greater the tighter it binds. */
  readonly depth: number;
  readonly within?: Splitting;
}

function spellingOf(part: Expression & { kind: 'int' | 'double' | 'string' }): string {
  if (part.form?.spelling !== undefined) return part.form.spelling;
  if (part.kind === 'string') return JSON.stringify(part.value).replaceAll('\\\\', '\\');
  if (part.kind === 'int') return String(BigInt(part.value));
  if (!Number.isFinite(part.value)) return String(part.value).replace('Infinity', 'Inf');
  return Object.is(part.value, -0) ? '-0.0' : String(part.value).replace(/^-?\d+$/, '$&.0');
}

function levelOf(part: Expression): number {
  if (part.kind === 'binary') return PRECEDENCE.get(part.operator)!;
  if (part.kind === 'unary') return part.operator === '!' ? NOT : SIGN;
  return (part.kind === 'int' || part.kind === 'double') && spellingOf(part)[0] === '-' ? SIGN : ATOM;
}

export class Line {
  text = '';
  readonly #breaks: Break[] = [];
  /** The string literals that may be split, each at its spaces. */
  readonly #strings: (Break & { readonly end: number })[] = [];
  #depth = 0;

  add(text: string): this {
    this.text += text;
    return this;
  }

  /** Adds a separator, after which the line may break. */
  gap(separator: string, further = 0): this {
    this.text += separator;
    this.#breaks.push({ at: this.text.length, depth: this.#depth + further });
    return this;
  }

  list<T>(open: string, items: readonly T[], write: (item: T, index: number) => unknown, close: string): this {
    this.text += open;
    this.#depth++;
    items.forEach((item, i) => {
      if (i > 0) this.gap(', ');
      write(item, i);
    });
    this.#depth--;
    return this.add(close);
  }

  argument({ name, value }: Argument, splitting?: Splitting): this {
    return this.add(name === undefined ? '' : `${name}=`).expression(value, 0, splitting);
  }

  range({ lower, upper }: Range): this {
    if (!lower) return this;
    return upper ? this.expression(lower, ATOM).add(':').expression(upper, ATOM) : this.expression(lower);
  }

  /** It gets parentheses if it binds less tightly than `least`. */
  expression(part: Expression, least = 0, splitting?: Splitting): this {
    if (!part.form?.isGrouped && levelOf(part) >= least) return this.#ungrouped(part, splitting);
    return this.list('(', [part], () => this.#ungrouped(part, splitting), ')');
  }

  #ungrouped(part: Expression, splitting: Splitting | undefined): this {
    switch (part.kind) {
      case 'variable':
        return this.add(part.name);
      case 'boolean':
        return this.add(part.value ? 'TRUE' : 'FALSE');
      case 'int':
      case 'double':
        return this.add(spellingOf(part));
      case 'string': {
        const at = this.text.length;
        this.add(spellingOf(part));
        if (splitting) this.#strings.push({ at, end: this.text.length, depth: this.#depth + 1, within: splitting });
        return this;
      }
      case 'scriptArgument':
        if (!part.fallback) return this.add(`$${part.name}`);
        return this.add(`ifdef($${part.name}`).gap(', ').expression(part.fallback).add(')');
      case 'index':
        this.add(`${part.name}[`).#depth++;
        this.range(part.rows);
        if (!part.form?.hasOneAxis) this.add(', ').range(part.cols);
        this.#depth--;
        return this.add(']');
      case 'vector':
        return this.list('[', part.items, (item) => this.expression(item), ']');
      case 'call': {
        const first = part.name === 'stop' ? 'message' : part.name === 'matrix' ? 'cells' : undefined;
        return this.list(
          `${part.name}(`,
          part.args,
          (item, i) => this.argument(item, i === 0 ? first : undefined),
          ')',
        );
      }
      case 'unary':
        return this.add(part.operator).expression(part.operand, levelOf(part) + 1);
      case 'binary':
        return this.#chain(part, splitting);
    }
  }

  /** A sum of many terms is as deep as it is long, so its left operands are taken in a loop. */
  #chain(root: Expression & { kind: 'binary' }, splitting: Splitting | undefined): this {
    const leastLeft = (link: typeof root): number => levelOf(link) + Number(link.operator === '^');
    const chain = [root];
    for (let link = root; link.left.kind === 'binary'; link = link.left) {
      if (link.left.form?.isGrouped || levelOf(link.left) < leastLeft(link)) break;
      chain.push(link.left);
    }
    const inner = splitting === 'message' && chain.every(({ operator }) => operator === '+') ? splitting : undefined;
    this.expression(chain.at(-1)!.left, leastLeft(chain.at(-1)!), inner);
    for (const link of chain.reverse()) {
      if (BREAKING_OPERATORS.has(link.operator))
        this.gap(` ${link.operator} `, (levelOf(link) + 1) / (PRECEDENCE.size + 1));
      else this.add(` ${link.operator} `);
      this.expression(link.right, levelOf(link) + 1, inner);
    }
    return this;
  }

  #allBreaks(): Break[] {
    const spaces = this.#strings.flatMap(({ at, end, depth, within }) =>
      Array.from(this.text.slice(at, end - 2).matchAll(/ (?! )/g), ({ index }) => ({
        at: at + index + 1,
        depth,
        within,
      })),
    );
    return [...this.#breaks, ...spaces].sort((a, b) => a.at - b.at);
  }

  /** Lines of at most `width` where that can be, each broken as far outside its brackets as it can. */
  broken(indent: string, hanging: string, width: number): string[] {
    const { text } = this;
    if (indent.length + text.length <= width) return [indent + text];
    const breaks = this.#allBreaks();
    const upTo = ({ at, within }: Break): number => at + (within === 'message' ? '" +'.length : -' '.length);
    const lines: string[] = [];
    let [start, prefix] = [0, indent];
    for (let next = 0; prefix.length + text.length - start > width && next < breaks.length; next++) {
      const end = start + width - prefix.length;
      for (let other = next + 1; other < breaks.length && upTo(breaks[other]) <= end; other++) {
        if (breaks[other].depth <= breaks[next].depth || breaks[next].at - start < EARLIEST_BREAK) next = other;
      }
      const { at, within } = breaks[next];
      const piece = prefix + text.slice(start, at);
      lines.push(within === 'message' ? `${piece}" +` : piece.trimEnd());
      [start, prefix] = [at, indent + hanging + (within === 'message' ? '"' : '')];
    }
    return [...lines, prefix + text.slice(start)];
  }
}
