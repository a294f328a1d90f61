import type { Coded } from './coded.ts';
import { bitsFor, lookUp } from './codes.ts';
import { denseTuples, storedValues } from './tuples.ts';

interface Pool {
  readonly codes: Map<number, number>;
  readonly members: Coded[];
}

/** A Map cannot tell -0 from 0, nor one NaN from another. */
function isKey(value: number): boolean {
  return !Number.isNaN(value) && !Object.is(value, -0);
}

/** Gives single columns with much the same values, such as pixels, one set of tuples, if no code grows wider by it. */
export function shareTuples(parts: readonly Coded[]): Coded[] {
  const alone: Coded[] = [];
  const pools: Pool[] = [];
  const latest = new Map<number, Pool>();
  for (const part of parts) {
    const values = storedValues(part.tuples);
    const bits = bitsFor(values.length + (part.rows ? 1 : 0));
    if (part.tuples.kind === 'sparse' || part.columns.length > 1 || bits === 0 || bits > 8 || !values.every(isKey)) {
      alone.push(part);
      continue;
    }
    const needed = Array.from(values).concat(part.rows ? [0] : []);
    const known = latest.get(bits);
    const fits = known && known.codes.size + needed.filter((value) => !known.codes.has(value)).length <= 2 ** bits;
    const pool: Pool = fits ? known : { codes: new Map(), members: [] };
    if (!fits) pools.push(pool);
    latest.set(bits, pool);
    for (const value of needed) if (!pool.codes.has(value)) pool.codes.set(value, pool.codes.size);
    pool.members.push(part);
  }
  const pooled = pools.flatMap(({ codes, members }) => {
    if (members.length === 1) return members;
    const tuples = denseTuples(codes.size, 1, Float64Array.from(codes.keys()));
    return members.map((member) => {
      const renumbered = Int32Array.from(storedValues(member.tuples), (value) => codes.get(value)!);
      return { ...member, tuples, codes: lookUp(renumbered, member.codes) };
    });
  });
  return [...alone, ...pooled];
}
