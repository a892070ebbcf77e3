import { define } from "../codec/descriptor.ts";
import { CHECKED, type Kind, OWNS, TIED, UNIQUE } from "../codec/kind.ts";
import { invalid } from "../codec/messages.ts";
import type { ScalarType } from "../codec/type.ts";
import { pointerSize, type Target } from "../layout/target.ts";
import type { Region } from "../memory/memory.ts";
import { getWord } from "../memory/word.ts";
import { disposeHost, hostAt, releaseHost } from "../ownership/hosts.ts";

/** One word: the id of a value in its allocator's table. */
function hostKind(target: Target): Kind {
  const size = pointerSize(target);
  const idAt = (memory: Region, address: number) => getWord(memory.view, address, size);
  return {
    size,
    align: size,
    traits: OWNS | TIED | UNIQUE | CHECKED,
    weight: Infinity,
    write: (writer, offset, value, path) => writer.host(offset, value, path),
    read(reader, memory, address) {
      const { heap } = reader.context;
      const id = idAt(memory, address);
      const host = hostAt(heap, id);
      if (reader.mode === "take") {
        reader.loans.push({ host });
        reader.effects.push(() => releaseHost(heap, id));
      }
      return host;
    },
    blank() {
      throw new TypeError("Cannot make a default host value: there is none. Pass one to Box.new()");
    },
    shape: () => ({ form: "scalar", scalar: "usize" }),
    viewer: () => (lease, address) => hostAt(lease.cell.heap, idAt(lease.open(), address)),
    key: idAt,
    check(memory, address) {
      if (idAt(memory, address) === 0) throw invalid("a host value", "its id is 0");
    },
    destroy({ heap }, memory, address) {
      const id = idAt(memory, address);
      const host = hostAt(heap, id);
      releaseHost(heap, id);
      disposeHost(host);
    },
  };
}

const HOST = /* @__PURE__ */ define<ScalarType<unknown>>({
  form: "host",
  uncloneable: "a t.host in it cannot be cloned. Wrap it in a t.resource that has a clone",
  name: () => "Host",
  kind: hostKind,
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
