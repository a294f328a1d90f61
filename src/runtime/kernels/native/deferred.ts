/**
 * A product or convolution of float32 waits until its cells are asked for. A bias and a rectifier that follow it meanwhile
 * join its last step, and so cost no pass over the cells. The results have the same bits either way.
 */
import { currentDevice } from '../device.ts';
import { releaseStorage, type Storage } from '../storage.ts';
import { NarrowStorage, withNarrow, type Promised } from './narrow-storage.ts';

/** What is done to sums while they are in registers. */
export interface Epilogue {
  readonly bias?: Float32Array;
  readonly rectifies?: boolean;
}

/** Which cells a bias serves: `length` of its own, each for `repeats` cells of the result in turn. */
interface BiasShape {
  readonly length: number;
  readonly repeats: number;
}

export interface Sums {
  readonly length: number;
  readonly operands: readonly NarrowStorage[];
  readonly biasShape: BiasShape;
  write(to: Float32Array, epilogue: Epilogue): void;
}

/** It holds a reference to each operand, so that none changes while it waits. */
class Deferred implements Promised {
  readonly sums: Sums;
  readonly bias: NarrowStorage | undefined;
  readonly rectifies: boolean;
  readonly length: number;

  constructor(sums: Sums, bias: NarrowStorage | undefined, rectifies: boolean) {
    this.sums = sums;
    this.bias = bias;
    this.rectifies = rectifies;
    this.length = sums.length;
    for (const operand of sums.operands) operand.references++;
    if (bias) bias.references++;
  }

  write(to: Float32Array): void {
    this.sums.write(to, { bias: this.bias?.floats, rectifies: this.rectifies });
  }

  release(): void {
    for (const operand of this.sums.operands) releaseStorage(operand);
    if (this.bias) releaseStorage(this.bias);
  }
}

/** The operands come from `withNarrow`, and so do not wait themselves. */
export function deferSums(sums: Sums): Storage {
  const storage = new NarrowStorage(new Deferred(sums, undefined, false), 'rounded', 'owned');
  if (!currentDevice().defers) storage.fulfil();
  return storage;
}

function deferredIn(storage: Storage): Deferred | undefined {
  return storage instanceof NarrowStorage && storage.promised instanceof Deferred ? storage.promised : undefined;
}

/** The sums with a bias added, if they still wait and can take one of this shape. */
export function withBias(storage: Storage, bias: Storage, { length, repeats }: BiasShape): Storage | undefined {
  const deferred = deferredIn(storage);
  if (!deferred || deferred.bias || deferred.rectifies || storage === bias) return undefined;
  const { sums } = deferred;
  if (sums.operands.some((operand) => operand === bias)) return undefined;
  if (sums.biasShape.length !== length || sums.biasShape.repeats !== repeats) return undefined;
  return withNarrow([bias], ([floats]) => new NarrowStorage(new Deferred(sums, floats, false), 'rounded', 'owned'));
}

/** The maximum of the sums and 0, if they still wait. */
export function rectified(storage: Storage): Storage | undefined {
  const deferred = deferredIn(storage);
  return deferred && new NarrowStorage(new Deferred(deferred.sums, deferred.bias, true), 'rounded', 'owned');
}
