/** The published generators that SystemDS draws from, seeded as it seeds them. */

/** The linear congruential generator that the Java SE specification gives for `java.util.Random`. */
export class JavaRandom {
  // The 48 bits of state in two halves, so that their products are exact.
  private high: number;
  private low: number;

  constructor(seed: bigint) {
    const state = BigInt.asUintN(48, seed ^ 0x5deece66dn);
    this.high = Number(state >> 24n);
    this.low = Number(state & 0xffffffn);
  }

  /** The 32 leading bits of the next state, signed. */
  word(): number {
    const product = this.low * 0xece66d + 0xb;
    const carry = Math.floor(product / 2 ** 24);
    this.high = (Math.imul(this.high, 0xece66d) + Math.imul(this.low, 0x5de) + carry) & 0xffffff;
    this.low = product - carry * 2 ** 24;
    return (this.high << 8) | (this.low >>> 16);
  }

  uniform(): number {
    return ((this.word() >>> 6) * 2 ** 27 + (this.word() >>> 5)) / 2 ** 53;
  }

  /** From 0 to `bound` - 1, for a bound under 2^31. */
  below(bound: number): number {
    if ((bound & (bound - 1)) === 0) return Math.floor(((this.word() >>> 1) / 2 ** 31) * bound);
    for (;;) {
      const bits = this.word() >>> 1;
      if (bits - (bits % bound) + bound <= 2 ** 31) return bits % bound;
    }
  }

  /** The same for any bound, from 63 bits at a time. */
  belowLong(bound: bigint): bigint {
    for (;;) {
      const bits = BigInt.asUintN(63, (BigInt(this.word()) << 32n) + BigInt(this.word()));
      if (bits - (bits % bound) + bound <= 2n ** 63n) return bits % bound;
    }
  }
}

/** WELL1024a, of Panneton, L'Ecuyer and Matsumoto. */
export class Well {
  private readonly state = new Int32Array(32);
  private first = 0;

  /** A seed of fewer than 32 words is stretched, as the Mersenne Twister stretches one. */
  constructor(seed: readonly number[]) {
    const { state } = this;
    state.set(seed);
    for (let i = seed.length; i < 32; i++) {
      const earlier = state[i - seed.length];
      state[i] = Math.imul(1812433253, earlier ^ (earlier >> 30)) + i;
    }
  }

  static ofLong(seed: bigint): Well {
    return new Well([Number(BigInt.asIntN(32, seed >> 32n)), Number(BigInt.asIntN(32, seed))]);
  }

  word(): number {
    const { state, first } = this;
    const last = (first + 31) & 31;
    const [at3, at10, at24] = [state[(first + 3) & 31], state[(first + 10) & 31], state[(first + 24) & 31]];
    const a = state[last];
    const b = state[first] ^ at3 ^ (at3 >>> 8);
    const c = at24 ^ (at24 << 19) ^ at10 ^ (at10 << 14);
    state[first] = b ^ c;
    this.first = last;
    return (state[last] = a ^ (a << 11) ^ b ^ (b << 7) ^ c ^ (c << 13));
  }

  long(): bigint {
    return (BigInt(this.word()) << 32n) | BigInt(this.word() >>> 0);
  }

  uniform(): number {
    return ((this.word() >>> 6) * 2 ** 26 + (this.word() >>> 6)) / 2 ** 52;
  }
}

/** Philox4x64-10, of Salmon and others: four uniform numbers for each value of a counter. */
export function philox(seed: bigint, counter: number): number[] {
  const low = (x: bigint): bigint => BigInt.asUintN(64, x);
  let words = [BigInt(counter), 0n, 0n, 0n];
  for (let round = 0n; round < 10n; round++) {
    const [a, b] = [0xd2e7470ee14c6c93n * words[0], 0xca5a826395121157n * words[2]];
    const keys = [low(seed + round * 0x9e3779b97f4a7c15n), low(seed + round * 0xbb67ae8584caa73bn)];
    words = [(b >> 64n) ^ words[1] ^ keys[0], low(b), (a >> 64n) ^ words[3] ^ keys[1], low(a)];
  }
  return words.map((word) => Number(BigInt.asIntN(64, word)) / 2 ** 64 + 0.5);
}
