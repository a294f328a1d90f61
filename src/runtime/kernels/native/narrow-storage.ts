import type { NarrowCells } from '../../../data.ts';
import { allocateStorage, releaseStorage, type Storage } from '../storage.ts';
import { allocateFloats, convertCells, discardFloats, freeFloats, type Loss } from './buffers.ts';
import { FORMATS } from './jobs.ts';
import {
  discardPanels,
  isSameLayout,
  packPanels,
  surveyOf,
  unpackPanels,
  type Layout,
  type Panels,
  type Survey,
} from './panels.ts';

/**
 * Where narrow cells come from. `rounded` ones were summed in float32, or computed from such, and so what is computed from
 * them may be rounded too. `exact` ones are as they were given. A `weight` is exact, and will be used again and again.
 */
export type Origin = 'rounded' | 'exact' | 'weight';

/** Cells that are not computed yet. */
export interface Promised {
  readonly length: number;
  write(to: Float32Array): void;
  release(): void;
}

/**
 * Cells that are held as float32, as bytes or as panels. To an operation that has no narrow form they are ordinary storage:
 * asking for `cells` or `address` widens them to doubles.
 */
export class NarrowStorage implements Storage {
  references = 1;
  knownFinite = false;
  packing: Storage['packing'] = undefined;
  readonly length: number;
  origin: Origin;
  /** What a kernel has made of a weight and others beside it. It lasts as long as the narrow cells do. */
  derived: { discard(): void } | undefined;
  /** At least one of these five holds the cells. The first is someone else's, and is never written. */
  #given: NarrowCells | undefined;
  #promised: Promised | undefined;
  #floats: Float32Array | undefined;
  #panels: Panels | undefined;
  #wide: Storage | undefined;
  #survey: Survey | undefined;

  /** It takes over cells from `allocateFloats`, and only borrows others. */
  constructor(cells: NarrowCells | Promised, origin: Origin, holding: 'owned' | 'borrowed') {
    this.length = cells.length;
    this.origin = origin;
    if (!ArrayBuffer.isView(cells)) this.#promised = cells;
    else if (holding === 'owned') this.#floats = cells as Float32Array;
    else this.#given = cells;
  }

  get cells(): Float64Array {
    return this.#widened().cells;
  }

  get address(): number {
    return this.#widened().address;
  }

  /** Whether the doubles are all that is left of the cells. */
  get isWide(): boolean {
    return !this.#given && !this.#promised && !this.#floats && !this.#panels;
  }

  /** The cells as they were given, if they still are held so. */
  get given(): NarrowCells | undefined {
    return this.#given;
  }

  get promised(): Promised | undefined {
    return this.#promised;
  }

  fulfil(): void {
    const promised = this.#promised;
    if (!promised) return;
    const floats = allocateFloats(this.length);
    promised.write(floats);
    this.#floats = floats;
    this.#promised = undefined;
    promised.release();
  }

  /** Valid until the cells are widened, packed or released. */
  get floats(): Float32Array {
    this.fulfil();
    if (this.#floats) return this.#floats;
    if (this.#given instanceof Float32Array) return this.#given;
    const floats = allocateFloats(this.length, this.#isLasting);
    if (this.#given) convertCells(this.#given, floats);
    else if (this.#panels) unpackPanels(this.#panels, floats);
    else convertCells(this.#wide!.cells, floats);
    return (this.#floats = floats);
  }

  get survey(): Survey {
    return (this.#survey ??= surveyOf(this.floats));
  }

  /** The panels of a weight, which replace its plain cells. Undefined if it has been packed in another way. */
  panelsFor(layout: Layout): Panels | undefined {
    if (!this.#panels) {
      const { format, least } = this.survey;
      this.#panels = packPanels(this.floats, layout, format, format >= FORMATS.int8 ? 0 - least : 0);
      this.#dropPlain();
    }
    return isSameLayout(this.#panels.layout, layout) ? this.#panels : undefined;
  }

  /** The floats of a weight of bytes are mostly a step on the way to its panels. */
  get #isLasting(): boolean {
    return this.origin === 'weight' && !this.#given;
  }

  #widened(): Storage {
    if (this.#wide) return this.#wide;
    const wide = allocateStorage(this.length);
    convertCells(this.#given ?? this.floats, wide.cells);
    // Whoever made a matrix may go on to write to its doubles. A weight is shared, and so is claimed first.
    if (this.origin !== 'weight') this.#dropPlain();
    return (this.#wide = wide);
  }

  #dropPlain(): void {
    if (this.#floats) (this.#isLasting ? discardFloats : freeFloats)(this.#floats);
    this.#floats = this.#given = undefined;
  }

  #dropNarrow(): void {
    this.#dropPlain();
    if (this.#panels) discardPanels(this.#panels);
    this.derived?.discard();
    this.#panels = this.#survey = this.derived = undefined;
  }

  beforeWrite(): void {
    this.#widened();
    this.#dropNarrow();
    this.origin = 'exact';
  }

  free(): void {
    this.#promised?.release();
    this.#dropNarrow();
    if (this.#wide) releaseStorage(this.#wide);
  }
}

export function isNarrow(storage: Storage): storage is NarrowStorage {
  return storage instanceof NarrowStorage && !storage.isWide;
}

export function isRounded(storage: Storage): boolean {
  return storage instanceof NarrowStorage && storage.origin === 'rounded';
}

export function lengthOf(storage: Storage): number {
  return storage instanceof NarrowStorage ? storage.length : storage.cells.length;
}

/** Whether the cells are whole numbers whose magnitudes fit a byte. */
export function holdsBytes(cells: Float64Array): boolean {
  for (let i = 0; i < cells.length; i++) if (!(Math.abs(cells[i]) < 256 && cells[i] === (cells[i] | 0))) return false;
  return true;
}

/** New storage that `write` fills. */
export function computeFloats(length: number, origin: Origin, write: (to: Float32Array) => void): NarrowStorage {
  const floats = allocateFloats(length, origin === 'weight');
  try {
    write(floats);
    return new NarrowStorage(floats, origin, 'owned');
  } catch (error) {
    freeFloats(floats);
    throw error;
  }
}

/** A copy of doubles, unless it loses more than is allowed. Nothing may lose its range. */
export function narrowed(cells: Float64Array, origin: Origin, allowed: Loss): NarrowStorage | undefined {
  let loss: Loss = 'none';
  const copy = computeFloats(cells.length, origin, (to) => (loss = convertCells(cells, to)));
  if (loss === 'none' || loss === allowed) return copy;
  releaseStorage(copy);
  return undefined;
}

const FLOAT32_COPY = 'float32';

/**
 * A reference to the cells as float32, or undefined if one is beyond its range. Doubles that are met a second time keep
 * their copy, as a weight.
 */
function inFloats(storage: Storage): NarrowStorage | undefined {
  const isKnown = storage.packing?.layout === FLOAT32_COPY;
  let narrow = isNarrow(storage) ? storage : isKnown ? (storage.packing!.panels as NarrowStorage) : undefined;
  if (!narrow) {
    narrow = narrowed(storage.cells, isKnown ? 'weight' : 'exact', 'digits');
    if (!storage.packing) storage.packing = { layout: FLOAT32_COPY };
    if (!narrow || !isKnown) return narrow;
    storage.packing.panels = narrow;
  }
  // Now, since a product may pack another operand, and so end the life of its floats.
  narrow.fulfil();
  narrow.references++;
  return narrow;
}

/** Lends float32 forms of the storages to `use`. Gives undefined if one of them has none. */
export function withNarrow<T>(storages: readonly Storage[], use: (narrow: NarrowStorage[]) => T): T | undefined {
  const narrow: NarrowStorage[] = [];
  try {
    for (const storage of storages) {
      const form = inFloats(storage);
      if (!form) return undefined;
      narrow.push(form);
    }
    return use(narrow);
  } finally {
    for (const form of narrow) releaseStorage(form);
  }
}
