// The sizes of the input tensors: their names at the top of the main function, and the checks that they fit.
import type { DeclaredDim } from '../onnx/graph.ts';
import type { Agreements } from './agreement.ts';
import * as D from './dim.ts';
import type { Dim, InputAxis } from './dim.ts';
import { common } from './input-axes.ts';
import { dml, joined } from './script/code.ts';
import type { Expression, Variable } from './script/code.ts';
import { define, inHeader, stop } from './script/recorder.ts';
import { cleanName } from './script/text.ts';

/** A longer name of a dimension is one that an exporter made up. */
const LONGEST_SIZE_NAME = 20;
/** More inputs of one declared shape share a check, */
const MOST_CHECKED_APART = 4;
/** but no more than this, since SystemDS cannot compile a very long condition. */
const MOST_CHECKED_TOGETHER = 32;

/** A tensor as the calling convention passes it. */
export interface Given {
  readonly declared: readonly DeclaredDim[];
  readonly cells: Variable;
  readonly shape: Variable | undefined;
}

interface Declared extends Given {
  readonly input: number;
  readonly dims: readonly Dim[];
}

function sizeOf({ declared, cells, shape }: Given, axis: number): Expression {
  if (axis === 0) return dml`nrow(${cells})`;
  if (shape) return dml`as.integer(as.scalar(${shape}[1, ${axis + 1}]))`;
  const fixed = declared.slice(1).reduce<number>((total, dim) => (typeof dim === 'number' ? total * dim : total), 1);
  return fixed === 1 ? dml`ncol(${cells})` : dml`ncol(${cells}) %/% ${fixed}`;
}

export class InputSizes {
  readonly #agreements: Agreements;
  readonly #declared = new Map<number, Declared>();
  readonly #unchecked = new Set<number>();
  readonly #names = new Set<string>();

  constructor(agreements: Agreements) {
    this.#agreements = agreements;
  }

  /** The declared name goes to the first axis that has it and follows no other. Any other is mostly written out. */
  #variable(given: Given, axis: number, follows = false): Variable {
    const { declared, cells, shape } = given;
    const name = String(declared[axis]);
    const byPlace = cells.hint === undefined ? 'size' : `${cells.hint}_${axis === 0 ? 'rows' : `dim${axis}`}`;
    const isTelling = name !== '' && name.length <= LONGEST_SIZE_NAME && !name.startsWith('unk_');
    const isFirst = !follows && this.#names.size < this.#names.add(name).size;
    const size = define('int', sizeOf(given, axis), isTelling && isFirst ? cleanName(name, byPlace) : byPlace);
    if (!isFirst && cells.isGiven && (axis === 0 || (!shape && declared.length === 2))) size.isSelfNamed = true;
    return size;
  }

  #dimAt({ input, axis }: InputAxis): Dim | undefined {
    return this.#declared.get(input)?.dims[axis];
  }

  /** For a tensor inside another value. Each free dimension is a size of its own. */
  nested(given: Given): Dim[] {
    const size = (axis: number): Dim => D.givenSize(this.#variable(given, axis));
    return given.declared.map((dim, axis) => (typeof dim === 'number' ? dim : size(axis)));
  }

  /** For an input. Without `isChecked` it agrees with no other, and `check` passes over it. */
  declare(input: number, given: Given, isChecked: boolean): Dim[] {
    const dims: Dim[] = [];
    this.#declared.set(input, { ...given, input, dims });
    if (!isChecked) this.#unchecked.add(input);
    given.declared.forEach((dim, axis) => {
      const key = D.axisKey({ input, axis });
      const [first, follows] = isChecked ? [this.#agreements.sameAs.get(key), this.#agreements.follows.get(key)] : [];
      const known = typeof dim === 'number' ? dim : first && this.#dimAt(first);
      dims.push(known ?? D.givenSize(this.#variable(given, axis, follows !== undefined), { input, axis }, follows));
    });
    return dims;
  }

  /** The conditions under which an input does not fit, and its shape in words. */
  #faultsOf(given: Declared): [Expression[], string] {
    const { input, declared, dims, cells, shape } = given;
    const tests: Expression[] = [];
    const notes = new Set(dims.length === 2 || dims.length === 0 ? [] : ['with its first axis in the rows']);
    const nameOf = (axis: InputAxis): string | undefined => this.#declared.get(axis.input)!.cells.hint;
    dims.forEach((dim, axis) => {
      const key = D.axisKey({ input, axis });
      const [first, leaders] = [this.#agreements.sameAs.get(key), this.#agreements.follows.get(key)];
      if (first) notes.add(`and agree with ${nameOf(first)}`);
      if (first && (axis === 0 || shape)) tests.push(dml`${sizeOf(given, axis)} != ${dim}`);
      if (!leaders) return;
      const leader = inHeader(() => common(leaders.map((each) => this.#dimAt(each)!)));
      tests.push(dml`${dim} != ${leader} & ${dim} != 1`);
      notes.add(`and broadcast to ${nameOf(leaders[0])}`);
    });
    const [rows, cols] = [declared[0] ?? 1, D.product(dims.slice(1))];
    const isOwn = (dim: DeclaredDim, axis: number): boolean =>
      dim === 1 || (typeof dim !== 'number' && !this.#agreements.sameAs.has(D.axisKey({ input, axis: axis + 1 })));
    const colsFollow = !D.isKnown(cols) && shape === undefined && declared.slice(1).every(isOwn);
    if (typeof rows === 'number') tests.push(dml`nrow(${cells}) != ${rows}`);
    if (!colsFollow) tests.push(dml`ncol(${cells}) != ${cols}`);
    const wanted = `[${declared.map((dim) => String(dim).slice(0, 2 * LONGEST_SIZE_NAME) || '?').join(', ')}]`;
    return [tests, [wanted, ...notes].join(', ')];
  }

  /** A caller in DML has nothing else to tell it that a matrix has the wrong size. */
  check(): void {
    const groups = new Map<string, { name: string; tests: Expression[]; words: string }[]>();
    for (const given of this.#declared.values()) {
      const [tests, words] = this.#unchecked.has(given.input) ? [[], ''] : this.#faultsOf(given);
      const key = JSON.stringify(given.declared);
      if (!groups.has(key)) groups.set(key, []);
      if (tests.length > 0) groups.get(key)!.push({ name: given.cells.hint!, tests, words });
    }
    for (const group of groups.values()) {
      const size = group.length > MOST_CHECKED_APART ? MOST_CHECKED_TOGETHER : 1;
      for (let at = 0; at < group.length; at += size) {
        const [first, ...rest] = group.slice(at, at + size);
        const who =
          rest.length === 0 ? first.name : `${first.name} and the ${rest.length} like it up to ${rest.at(-1)!.name}`;
        const tests = [first, ...rest].flatMap((input) => input.tests);
        stop(`${who} must hold the shape ${(rest.at(-1) ?? first).words}`, joined(tests, ' | '));
      }
    }
  }
}
