import { pointerSize, type Target } from "../../layout/target.ts";
import type { Region } from "../../memory/memory.ts";
import type { Site } from "../cell.ts";
import { define } from "../descriptor.ts";
import type { Draft } from "../draft.ts";
import { disposeHost, hostAt } from "../hosts.ts";
import { CHECKED, type Kind, OWNS, TIED, UNIQUE, type Viewer } from "../kind.ts";
import { invalid } from "../misfit.ts";
import type { Reader } from "../reader.ts";
import type { ScalarType } from "../type.ts";
import { getWord } from "../word.ts";

/** One word: the id of a value in its allocator's table. */
class HostKind implements Kind {
  readonly size: number;
  readonly align: number;
  readonly traits = OWNS | TIED | UNIQUE | CHECKED;
  readonly weight = Infinity;

  constructor(target: Target) {
    this.size = this.align = pointerSize(target);
  }

  write(draft: Draft, offset: number, value: unknown): void {
    draft.host(offset, value);
  }

  read(reader: Reader, memory: Region, address: number): unknown {
    const { home } = reader.site;
    const id = this.key(memory, address);
    const host = hostAt(home, id);
    if (reader.mode === "take") {
      reader.loans.push({ host });
      reader.effects.push(() => home.hosts?.delete(id));
    }
    return host;
  }

  blank(): never {
    throw new TypeError("Cannot make a default host value: there is none");
  }

  viewer(): Viewer {
    return (guard, address) => hostAt(guard.cell.home, this.key(guard.open(), address));
  }

  key(memory: Region, address: number): number {
    return getWord(memory.view, address, this.size);
  }

  check(memory: Region, address: number): void {
    if (this.key(memory, address) === 0) throw invalid("a host value", "its id is 0");
  }

  destroy({ home }: Site, memory: Region, address: number): void {
    const id = this.key(memory, address);
    const host = hostAt(home, id);
    home.hosts!.delete(id);
    disposeHost(host);
  }
}

const HOST = define<ScalarType<unknown>>({
  form: "host",
  uncloneable: "a t.host in it cannot be cloned",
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
