/** Expands a command's seed into its small choices. Seed 0 always takes the first, simplest one. */
export class Random {
  #state;

  constructor(seed) {
    this.#state = Math.imul(seed, 0x9e3779b1);
  }

  below(limit) {
    this.#state ^= this.#state << 13;
    this.#state ^= this.#state >>> 17;
    this.#state ^= this.#state << 5;
    return Math.floor((this.#state >>> 0) / 2 ** 32 * limit);
  }

  chance(percent) {
    return this.below(100) >= 100 - percent;
  }

  pick(choices) {
    return choices[this.below(choices.length)];
  }
}
