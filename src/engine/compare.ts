import type { Parts } from "../codec/codec.ts";
import type { Key } from "../codec/kind.ts";
import type { Place } from "../codec/place.ts";
import { memoized } from "../memory/memoized.ts";
import type { Region } from "../memory/memory.ts";
import { hostAt } from "../ownership/hosts.ts";

/** Less, equal or greater; undefined where there is no order, as with NaN. */
export type Ordering = -1 | 0 | 1 | undefined;

interface Frame {
  readonly parts: Parts;
  readonly memory: Region;
  readonly address: number;
  index: number;
}

/**
 * A value as a list of keys, which compare in the order that Rust's derived traits give. An element
 * is announced by a 1 and the end of a run by a 0, so that a prefix sorts first.
 */
function* keysOf({ codec, memory, address, heap }: Place): Generator<Key, undefined> {
  const stack: Frame[] = [{ parts: codec.alone, memory, address, index: 0 }];
  while (stack.length > 0) {
    const top = stack[stack.length - 1];
    const { parts, memory } = top;
    const index = top.index++;
    // Elements of size 0 are all alike, and there may be 2^53 of them.
    const isHollow = parts.style === "run" && parts.codecs[0].size === 0;
    if (isHollow) yield parts.count;
    else if (parts.style === "run") yield index < parts.count ? 1 : 0;
    if (isHollow || index === parts.count) {
      stack.pop();
      continue;
    }
    const { kind, type } = parts.codec(index);
    const address = top.address + parts.offset(index);
    if (kind.key !== undefined) {
      const key = kind.key(memory, address);
      yield type.recipe.form === "host" ? { identity: hostAt(heap, key as number) } : key;
    }
    if (kind.pointee !== undefined) {
      const block = kind.pointee(memory, address, heap);
      stack.push({ parts: block.codec.alone, memory: heap, address: block.address, index: 0 });
    } else if (kind.parts !== undefined) {
      stack.push({ parts: kind.parts(memory, address), memory, address, index: 0 });
    }
  }
}

function compareKeys(a: Key, b: Key): Ordering {
  if (typeof a !== "object") return a < (b as number) ? -1 : a > (b as number) ? 1 : tie(a === b);
  if (!(a instanceof Uint8Array)) return tie(Object.is(a.identity, (b as typeof a).identity));
  const other = b as Uint8Array;
  const shared = Math.min(a.length, other.length);
  let index = 0;
  while (index < shared && a[index] === other[index]) index++;
  return index < shared ? compareKeys(a[index], other[index]) : compareKeys(a.length, other.length);
}

function tie(equal: boolean): Ordering {
  return equal ? 0 : undefined;
}

/** Compares two values of one type, which may lie in different allocators. */
export function compareValues(a: Place, b: Place): Ordering {
  const others = keysOf(b);
  for (const key of keysOf(a)) {
    const ordering = compareKeys(key, others.next().value!);
    if (ordering !== 0) return ordering;
  }
  return 0;
}

const bits = /* @__PURE__ */ new DataView(/* @__PURE__ */ new ArrayBuffer(8));

function mix(hash: number, word: number): number {
  const stirred = Math.imul(hash ^ word, 0x9e3779b1);
  return stirred ^ (stirred >>> 15);
}

let lastIdentity = 0;
const identityOf = /* @__PURE__ */ memoized(() => ++lastIdentity);

/** A number that tells one host value from another. */
function numberFor(host: unknown): number {
  if (Object(host) === host) return identityOf(host as object);
  return mixKey(0, new TextEncoder().encode(String(host)));
}

function mixKey(hash: number, key: Key): number {
  if (key instanceof Uint8Array) return key.reduce(mix, mix(hash, key.length));
  if (typeof key === "object") return mix(hash, numberFor(key.identity));
  if (typeof key === "bigint") {
    for (let shift = 0n; shift < 128n; shift += 32n) {
      hash = mix(hash, Number(BigInt.asIntN(32, key >> shift)));
    }
    return hash;
  }
  // -0 equals 0, and a NaN's bits are not stable.
  bits.setFloat64(0, key || 0);
  return mix(mix(hash, bits.getInt32(0)), bits.getInt32(4));
}

export function hashValue(place: Place): number {
  let hash = 1;
  for (const key of keysOf(place)) hash = mixKey(hash, key);
  return mix(hash, 0) >>> 0;
}
