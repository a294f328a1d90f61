// What a compiled template calls while it is rendered. A template cannot spell these names.
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { givenSize, Hole, sizeIn } from './holes.ts';

/** Text that a template has written already, as a macro gives it. */
export class Syntax {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** Free sizes take part too, so that a header can compute a shape. */
function arithmetic(onNumbers: (a: number, b: number) => number, onSizes: (a: Dim, b: Dim) => Dim) {
  return (a: unknown, b: unknown): unknown => {
    const [left, right] = [sizeIn(a), sizeIn(b)];
    const isFree = (a instanceof Hole || b instanceof Hole) && left !== undefined && right !== undefined;
    return isFree ? givenSize(onSizes(left, right)) : onNumbers(a as number, b as number);
  };
}

const add = arithmetic((a, b) => a + b, D.add);

export const runtimeFunctions = {
  $Add: (a: unknown, b: unknown): unknown => (Array.isArray(a) && Array.isArray(b) ? a.concat(b) : add(a, b)),
  $Sub: arithmetic((a, b) => a - b, D.sub),
  $Mul: arithmetic((a, b) => a * b, D.mul),
  $FloorDiv: arithmetic((a, b) => Math.floor(a / b), D.floorDiv),
  $same: (value: unknown): unknown => value,
  $syntax: (text: unknown): Syntax => new Syntax(String(text)),
  $defined(value: unknown, name: string): unknown {
    if (value !== undefined && value !== null) return value;
    const isAttribute = /^attributes\.\w+$/.test(name);
    throw new Error(`${name} is undefined${isAttribute ? ': the node lacks it, and the header has no default' : ''}`);
  },
  $join(write: (value: unknown) => string, items: unknown, separator: string): Syntax {
    if (!Array.isArray(items)) throw new Error('join takes a list');
    return new Syntax(items.map(write).join(separator));
  },
};
