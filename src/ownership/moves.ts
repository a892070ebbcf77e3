const PAGE = 256;
const SHORTEST_POINTER = 4;
const pointerIndex = (slot: number) => Math.floor(slot / SHORTEST_POINTER);

/** How many moves there have been, in any block. While it stands still, no view has gone stale. */
export const MOVE_CLOCK: { now: number } = { now: 0 };

/** When each element of one size last changed places. A page that moved as one is one number. */
class Stamps {
  readonly #pages = new Map<number, number | Float64Array>();

  mark(start: number, end: number, time: number): void {
    for (let page = Math.floor(start / PAGE); page * PAGE < end; page++) {
      const from = Math.max(start - page * PAGE, 0);
      const to = Math.min(end - page * PAGE, PAGE);
      if (to - from === PAGE) this.#pages.set(page, time);
      else if (to - from === 1) this.#spelledOut(page)[from] = time;
      else this.#spelledOut(page).fill(time, from, to);
    }
  }

  at(slot: number): number {
    const page = this.#pages.get(Math.floor(slot / PAGE)) ?? 0;
    return typeof page === "number" ? page : page[slot % PAGE];
  }

  #spelledOut(page: number): Float64Array {
    const known = this.#pages.get(page) ?? 0;
    if (typeof known !== "number") return known;
    const times = new Float64Array(PAGE).fill(known);
    this.#pages.set(page, times);
    return times;
  }
}

function stampsFor<K>(all: Map<K, Stamps>, key: K): Stamps {
  let stamps = all.get(key);
  if (stamps === undefined) all.set(key, stamps = new Stamps());
  return stamps;
}

/**
 * What has moved within one cell's value, and when. A view remembers the time at which it was
 * taken and asks here, so nothing keeps a list of views.
 */
export class Moves {
  /** By the size of the elements, since sorting an array moves nothing that holds the array. */
  #reordered: Map<number, Stamps> | undefined;
  /** By the call that dropped or moved what the pointers there led to. */
  #released: Map<string, Stamps> | undefined;
  /** Both rise: a cut hides every earlier one that lies above it. */
  readonly #cutAddresses: number[] = [];
  readonly #cutTimes: number[] = [];

  /** Begins a change, which is later than every view that exists. */
  tick(): this {
    MOVE_CLOCK.now++;
    return this;
  }

  /** Notes that `count` elements from `address` have changed places. */
  reorder(address: number, size: number, count: number): void {
    const stamps = stampsFor(this.#reordered ??= new Map(), size);
    const first = Math.floor(address / size);
    stamps.mark(first, first + count, MOVE_CLOCK.now);
  }

  /** Notes that everything from `address` on has shifted or gone. */
  cut(address: number): void {
    const addresses = this.#cutAddresses;
    while (addresses.length > 0 && addresses[addresses.length - 1] >= address) {
      addresses.pop();
      this.#cutTimes.pop();
    }
    addresses.push(address);
    this.#cutTimes.push(MOVE_CLOCK.now);
  }

  /** Notes that the pointers that lie in `size` bytes from `start` no longer own what they did. */
  release(start: number, size: number, call: string): void {
    const stamps = stampsFor(this.#released ??= new Map(), call);
    const last = start + Math.max(size - SHORTEST_POINTER, 0);
    stamps.mark(pointerIndex(start), pointerIndex(last) + 1, MOVE_CLOCK.now);
  }

  /** A call that has released the pointer at `slot` since that time, if any has. */
  releasedBy(slot: number, since: number): string | undefined {
    for (const [call, stamps] of this.#released ?? []) {
      if (stamps.at(pointerIndex(slot)) > since) return call;
    }
  }

  /** Notes that the whole block has moved. */
  cutAll(): void {
    this.#reordered = undefined;
    this.cut(-Infinity);
  }

  /** Whether the element of `size` at `address` has moved. With a size of 0, only cuts count. */
  hasMoved(address: number, size: number, since: number): boolean {
    const reordered = this.#reordered?.get(size)?.at(Math.floor(address / size)) ?? 0;
    return reordered > since || this.#lowestCutSince(since) <= address;
  }

  #lowestCutSince(time: number): number {
    let [low, high] = [0, this.#cutTimes.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.#cutTimes[middle] > time) high = middle;
      else low = middle + 1;
    }
    return this.#cutAddresses[low] ?? Infinity;
  }
}
