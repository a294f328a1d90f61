import { beforeEach, vi } from 'vitest';
import { Random } from '../../src/runtime/random.ts';

/** Makes each test of a file draw the same numbers on every run: where a script gives no seed, ours is `Math.random`'s. */
export function seedEachTest() {
  beforeEach(() => {
    const random = new Random(1);
    const seeded = vi.spyOn(Math, 'random').mockImplementation(() => random.uniform());
    return () => seeded.mockRestore();
  });
}
