// Einsum as matrix products: the operands are joined two at a time, and an axis is summed as soon as nothing needs it.
import { InputError } from '../../errors.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { ShapeError } from '../errors.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';

/** A letter, or for an axis under the ellipsis its place from the right, as digits. */
type Label = string;

interface Term {
  readonly x: Tensor;
  readonly labels: readonly Label[];
}

const TERM = /^([a-zA-Z]*)(\.\.\.)?([a-zA-Z]*)$/;

function parts(term: string): { before: Label[]; isOpen: boolean; after: Label[] } {
  const match = TERM.exec(term);
  if (!match) throw new InputError(`the term ${JSON.stringify(term)} must be letters with at most one "..."`);
  return { before: match[1].split(''), isOpen: match[2] !== undefined, after: match[3].split('') };
}

function ellipsis(count: number): Label[] {
  return Array.from({ length: count }, (_, i) => String(count - i));
}

function inputLabels(term: string, x: Tensor): Label[] {
  const { before, isOpen, after } = parts(term);
  const unnamed = x.dims.length - before.length - after.length;
  if (unnamed < 0 || (unnamed > 0 && !isOpen)) {
    throw new ShapeError(`the term "${term}" does not fit the shape ${D.describe(x.dims)}`);
  }
  return [...before, ...ellipsis(unnamed), ...after];
}

/** Without a term, the result has the ellipsis and then the letters that occur once, in the order of ASCII. */
function outputLabels(term: string | undefined, all: readonly Label[]): Label[] {
  const open = ellipsis(Math.max(0, ...all.map((label) => Number(label) || 0)));
  const isSingle = (label: Label): boolean => !open.includes(label) && all.indexOf(label) === all.lastIndexOf(label);
  if (term === undefined) return [...open, ...all.filter(isSingle).sort()];
  const { before, isOpen, after } = parts(term);
  const labels = [...before, ...(isOpen ? open : []), ...after];
  const stray = labels.find((label, i) => !all.includes(label) || labels.indexOf(label) < i);
  if (stray !== undefined) throw new InputError(`the result's "${stray}" must be in an input, and may occur only once`);
  return labels;
}

function arranged({ x, labels }: Term, order: readonly Label[]): Tensor {
  return t.transpose(
    x,
    order.map((label) => labels.indexOf(label)),
  );
}

/** A label that occurs twice takes the diagonal of its two axes. */
function withoutRepeats(term: Term): Term {
  const { x, labels } = term;
  const second = labels.findIndex((label, axis) => labels.indexOf(label) < axis);
  if (second < 0) return term;
  const first = labels.indexOf(labels[second]);
  const [size, rest] = [x.dims[first], x.dims.toSpliced(second, 1)];
  t.check(D.equal(size, x.dims[second]), `the axes labelled "${labels[first]}" differ in size`);
  const square = t.reshape(t.moveAxis(x, second, first + 1), rest.with(first, D.mul(size, size)));
  return withoutRepeats({ x: t.slice(square, first, 0, size, D.add(size, 1)), labels: labels.toSpliced(second, 1) });
}

function summedTo({ x, labels }: Term, needed: readonly Label[]): Term {
  const axes = labels.flatMap((label, axis) => (needed.includes(label) ? [] : [axis]));
  return { x: t.squeeze(t.sum(x, axes), axes), labels: labels.filter((label) => needed.includes(label)) };
}

function contract(left: Term, right: Term, needed: readonly Label[], size: (label: Label) => Dim): Term {
  const [a, b] = [summedTo(left, [...needed, ...right.labels]), summedTo(right, [...needed, ...left.labels])];
  const shared = a.labels.filter((label) => b.labels.includes(label));
  const [batch, inner] = [true, false].map((stays) => shared.filter((label) => needed.includes(label) === stays));
  const [rows, columns] = [a, b].map(({ labels }) => labels.filter((label) => !shared.includes(label)));
  const grouped = (term: Term, ...groups: Label[][]): Tensor =>
    t.reshape(
      arranged(term, groups.flat()),
      groups.map((group) => D.product(group.map(size))),
    );
  const product = (inner.length > 0 ? t.matmul : t.mul)(
    grouped(a, batch, rows, inner),
    grouped(b, batch, inner, columns),
  );
  const labels = [...batch, ...rows, ...columns];
  return { x: t.reshape(product, labels.map(size)), labels };
}

export function einsum(equation: string, inputs: readonly Tensor[]): Tensor {
  const [left, right, ...more] = equation.replaceAll(' ', '').split('->');
  const texts = left.split(',');
  if (more.length > 0 || texts.length !== inputs.length) {
    throw new InputError(
      `the equation ${JSON.stringify(equation)} must have ${inputs.length} terms and at most one "->"`,
    );
  }
  const given = inputs.map((x, i) => ({ x, labels: inputLabels(texts[i], x) }));
  const output = outputLabels(right, labelsOf(given));
  const distinct = given.map(withoutRepeats);
  const size = (label: Label): Dim =>
    t.broadcastDims(...distinct.map(({ x, labels }) => [x.dims[labels.indexOf(label)] ?? 1]))[0];

  // An axis of size 1 that meets a longer one is the same all along it, and so needs no label.
  const terms = distinct.map(({ x, labels }): Term => {
    const idle = labels.flatMap((label, axis) => (x.dims[axis] === 1 && size(label) !== 1 ? [axis] : []));
    const kept = labels.filter((_, axis) => !idle.includes(axis));
    return { x: t.expand(t.squeeze(x, idle), kept.map(size)), labels: kept };
  });
  let [result] = terms.splice(0, 1);
  while (terms.length > 0) {
    // One that shares an axis comes first, since an outer product may be far larger than the result.
    const related = terms.findIndex(({ labels }) => labels.some((label) => result.labels.includes(label)));
    const [next] = terms.splice(Math.max(related, 0), 1);
    result = contract(result, next, [...output, ...labelsOf(terms)], size);
  }
  return arranged(summedTo(result, output), output);
}

function labelsOf(terms: readonly Term[]): Label[] {
  return terms.flatMap((term) => term.labels);
}
