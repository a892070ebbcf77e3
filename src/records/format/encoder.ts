import type { Target } from "../../layout/target.ts";
import { Region } from "../../memory/memory.ts";
import { setWord } from "../../memory/word.ts";
import { Carriers, type Link, storedSize, Walk } from "./blocks.ts";
import type { Described } from "./describe_type.ts";
import { CHECKSUM_SIZE, dataStart, seal } from "./envelope.ts";
import { Flaw, refusal } from "./refusal.ts";
import { STORED_WORD } from "./stored_layout.ts";

/** A value in memory. */
export interface Source {
  readonly target: Target;
  readonly memory: Region;
  /** Where its boxes lie. */
  readonly heap: Region;
  readonly address: number;
  /** The elements of a slice, or the bytes of a text. 0 for a sized value. */
  readonly length: number;
}

/** Thrown when the bytes pass the limit that the caller has set. */
export class TooLarge {}

const carriers = /* @__PURE__ */ new Carriers<Storing>("store");

/** Turns values of one type into bytes. Each result lies in the buffer that the next one reuses. */
export class Encoder {
  readonly #action: string;
  readonly #described: Described;
  readonly #output = Region.over(new ArrayBuffer(0));

  constructor(action: string, described: Described) {
    this.#action = action;
    this.#described = described;
  }

  /** `first` is the index by which messages know the first element. */
  encode(source: Source, first = 0, limit = Infinity): Uint8Array<ArrayBuffer> {
    const { type, bytes: description } = this.#described;
    try {
      const walk = new Storing(source, this.#output, dataStart(description), limit);
      const bytes = this.#output.bytes(0, walk.store(this.#described) + CHECKSUM_SIZE);
      seal(bytes, description, source.length);
      return bytes as Uint8Array<ArrayBuffer>;
    } catch (error) {
      throw error instanceof Flaw ? refusal(this.#action, error.explain(type, first)) : error;
    }
  }
}

class Storing extends Walk {
  from: Region;
  readonly to: Region;
  readonly #source: Source;
  readonly #limit: number;
  #end: number;

  constructor(source: Source, output: Region, start: number, limit: number) {
    super();
    this.from = source.memory;
    this.to = output;
    this.#source = source;
    this.#end = start;
    this.#limit = limit;
  }

  /** Returns where the data ends. */
  store({ type }: Described): number {
    const { target, address, length } = this.#source;
    const root = carriers.of(type, target);
    const stride = type.recipe.form === "slice" ? type.children[0].codec(target).size : 1;
    this.walk(root, address, this.#reserve(storedSize(root, length)), length, stride);
    return this.#end;
  }

  follow(link: Link<Storing>, source: number, destination: number): void {
    const { from: memory } = this;
    const { heap } = this.#source;
    const carrier = link.carrier();
    const { address, codec } = link.kind.pointee(memory, source, heap);
    const length = carrier.type.sized ? 0 : codec.kind.meta!;
    const at = this.#reserve(storedSize(carrier, length));
    const { view } = this.to;
    setWord(view, destination, STORED_WORD, link.isCString ? length : 1);
    if (link.kind.size > link.kind.align) {
      setWord(view, destination + STORED_WORD, STORED_WORD, length);
    }
    this.from = heap;
    this.visit(carrier, source, address, at, length);
    this.from = memory;
  }

  protected override leaveRoot(): void {
    this.from = this.#source.heap;
  }

  #reserve(size: number): number {
    const start = this.#end;
    const needed = (this.#end += size) + CHECKSUM_SIZE;
    if (needed > this.#limit) throw new TooLarge();
    if (needed > this.to.view.byteLength) this.#grow(needed);
    return start;
  }

  #grow(needed: number): void {
    const old = this.to.bytes(0, this.to.view.byteLength);
    const bytes = new Uint8Array(Math.max(needed, 2 * old.length));
    bytes.set(old);
    this.to.replace(new DataView(bytes.buffer));
  }
}
