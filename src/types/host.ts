import type { Viewer } from "../codec/codec.ts";
import { define } from "../codec/descriptor.ts";
import { CHECKED, type Kind, OWNS, type Reader, TIED, UNIQUE, type Writer } from "../codec/kind.ts";
import { invalid, type Path } from "../codec/messages.ts";
import type { AllocContext } from "../codec/place.ts";
import type { ShapeDetails } from "../codec/shape.ts";
import type { ScalarType } from "../codec/type.ts";
import { pointerSize, type Target } from "../layout/target.ts";
import type { Region } from "../memory/memory.ts";
import { getWord } from "../memory/word.ts";
import { disposeHost, hostAt, releaseHost } from "../ownership/hosts.ts";

/** One word: the id of a value in its allocator's table. */
class HostKind implements Kind {
  readonly size: number;
  readonly align: number;
  readonly traits = OWNS | TIED | UNIQUE | CHECKED;
  readonly weight = Infinity;

  constructor(target: Target) {
    this.size = this.align = pointerSize(target);
  }

  write(writer: Writer, offset: number, value: unknown, path: Path): void {
    writer.host(offset, value, path);
  }

  read(reader: Reader, memory: Region, address: number): unknown {
    const { heap } = reader.context;
    const id = this.key(memory, address);
    const host = hostAt(heap, id);
    if (reader.mode === "take") {
      reader.loans.push({ host });
      reader.effects.push(() => releaseHost(heap, id));
    }
    return host;
  }

  blank(): never {
    throw new TypeError("Cannot make a default host value: there is none. Pass one to Box.new()");
  }

  shape(): ShapeDetails {
    return { form: "scalar", scalar: "usize" };
  }

  viewer(): Viewer {
    return (lease, address) => hostAt(lease.cell.heap, this.key(lease.open(), address));
  }

  key(memory: Region, address: number): number {
    return getWord(memory.view, address, this.size);
  }

  check(memory: Region, address: number): void {
    if (this.key(memory, address) === 0) throw invalid("a host value", "its id is 0");
  }

  destroy({ heap }: AllocContext, memory: Region, address: number): void {
    const id = this.key(memory, address);
    const host = hostAt(heap, id);
    releaseHost(heap, id);
    disposeHost(host);
  }
}

const HOST = /* @__PURE__ */ define<ScalarType<unknown>>({
  form: "host",
  uncloneable: "a t.host in it cannot be cloned. Wrap it in a t.resource that has a clone",
  name: () => "Host",
  kind: (target) => new HostKind(target),
});

/**
 * Owns a JavaScript value, as `Box<dyn Fn>` owns a closure. Dropping it closes the value by
 * `Symbol.dispose`, `Symbol.asyncDispose`, an iterator's `return` or a stream's `cancel` or `close`,
 * whichever comes first, and lets go of it.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * using double = Box.new(t.host<(n: number) => number>(), (n) => n * 2);
 * assert.equal(double.value(21), 42);
 * ```
 */
export function host<V>(): ScalarType<V> {
  return HOST as ScalarType<V>;
}
