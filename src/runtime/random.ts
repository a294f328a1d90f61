/** xoshiro128**, whose four words of state are filled from the seed by a 32-bit mixing function. */
export class Random {
  private readonly state = new Int32Array(4);
  private spareNormal: number | undefined;

  /** As in DML, the seed -1 stands for a fresh one. */
  constructor(seed: number) {
    const chosen = seed === -1 ? Math.floor(Math.random() * 2 ** 47) : seed;
    let mixed = Math.floor(chosen / 2 ** 32) | 0;
    for (let i = 0; i < 4; i++) {
      mixed = (mixed + (chosen | 0) + Math.imul(i + 1, 0x9e3779b9)) | 0;
      mixed = Math.imul(mixed ^ (mixed >>> 16), 0x85ebca6b);
      mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
      this.state[i] = mixed ^= mixed >>> 16;
    }
  }

  private word(): number {
    const { state } = this;
    const scaled = Math.imul(state[1], 5);
    const shifted = state[1] << 9;
    state[2] ^= state[0];
    state[3] ^= state[1];
    state[1] ^= state[2];
    state[0] ^= state[3];
    state[2] ^= shifted;
    state[3] = (state[3] << 11) | (state[3] >>> 21);
    return Math.imul((scaled << 7) | (scaled >>> 25), 9);
  }

  /** In [0, 1), with 53 random bits. */
  uniform(): number {
    return ((this.word() >>> 5) * 2 ** 26 + (this.word() >>> 6)) / 2 ** 53;
  }

  /** The Box-Muller transform, which yields two values at a time. */
  normal(): number {
    const spare = this.spareNormal;
    this.spareNormal = undefined;
    if (spare !== undefined) return spare;
    const radius = Math.sqrt(-2 * Math.log(1 - this.uniform()));
    const angle = 2 * Math.PI * this.uniform();
    this.spareNormal = radius * Math.sin(angle);
    return radius * Math.cos(angle);
  }

  /** Counts the arrivals of a unit-rate process within `mean`, so the cost grows with the mean. */
  poisson(mean: number): number {
    let count = -1;
    for (let time = 0; time <= mean; time -= Math.log(1 - this.uniform())) count++;
    return count;
  }
}
