import { nextGeneration } from "../ownership/cell.ts";
import { dropOrphans } from "../ownership/orphans.ts";

/** What the iterators in a value gave to one write. A failed write cannot read them again. */
export class Recording {
  readonly #generation = nextGeneration();
  readonly #given = new Map<unknown, unknown[]>();

  *record(items: Iterable<unknown>): Generator<unknown> {
    const given: unknown[] = [];
    this.#given.set(items, given);
    for (const item of items) {
      given.push(item);
      yield item;
    }
  }

  replay(items: Iterable<unknown>): Iterable<unknown> | undefined {
    return this.#given.get(items);
  }

  /** Drops the handles that the iterators made, which the caller never saw. */
  dropHandles(errors: unknown[]): void {
    dropOrphans([...this.#given.values()], this.#generation, errors);
  }
}
