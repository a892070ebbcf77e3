const MOST_OLDER = 30;

/** A few freed blocks of one size, left unmerged since the next request is often the same. */
export class Bin {
  /** The address of the block freed last, or 0. */
  #newest = 0;
  readonly #older: number[] = [];

  /** An address, or 0 if there is none. */
  take(): number {
    return this.takeNewest() || (this.#older.pop() ?? 0);
  }

  /** Whether it had room. */
  keep(address: number): boolean {
    if (this.refill(address)) return true;
    if (this.#older.length === MOST_OLDER) return false;
    this.#older.push(this.#newest);
    this.#newest = address;
    return true;
  }

  /** The common case of `take`, small enough to inline anywhere. */
  takeNewest(): number {
    const newest = this.#newest;
    this.#newest = 0;
    return newest;
  }

  /** The common case of `keep`, in which the newest block has been taken. */
  refill(address: number): boolean {
    if (this.#newest !== 0) return false;
    this.#newest = address;
    return true;
  }
}
