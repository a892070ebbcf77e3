import assert from "node:assert/strict";
import fc from "fast-check";
import { AllocError, Box, decode, encode } from "../../mod.ts";
import { rebuildType } from "../../src/records/format/rebuild_type.ts";
import { lengthOf, opened, resealed, storedBlocks, xxh32 } from "../reference/stored.ts";
import { leaf, slice } from "../reference/types.ts";
import { plain, show } from "../reference/values.ts";
import { parameters } from "../support/runs.ts";
import { assertCopy } from "../model/bytes.ts";
import { Descriptors } from "../model/descriptors.ts";
import { Random } from "../model/random.ts";
import { dirtyAllocator, inputOf, randomValue, storableType, TARGETS } from "./stored_values.ts";

const rootType = fc.oneof(
  { weight: 8, arbitrary: storableType },
  { weight: 12, arbitrary: storableType.map(slice) },
  { weight: 1, arbitrary: fc.constantFrom(leaf("str"), leaf("cstr")) },
);
const target = fc.constantFrom(...TARGETS);
const sample = fc.record({ type: rootType, seed: fc.nat(), from: target, to: target });

function encoded({ type, seed, from }) {
  const value = randomValue(new Random(seed), type);
  const allocator = dirtyAllocator(from);
  using box = Box.new(new Descriptors().of(type), inputOf(value), allocator);
  // Built anew, so that only what is stored can say that the two are one type.
  return { value, bytes: encode(box), descriptor: new Descriptors().of(type) };
}

Deno.test("encode writes what the specification says, whichever target it runs on", () => {
  fc.assert(
    fc.property(sample, (sample) => {
      const { value, bytes } = encoded(sample);
      const isGrowing = /"vec"|"growableString"/.test(opened(bytes).type);
      const { magic, version, size, length, start, data, checksum } = opened(bytes);
      assert.deepEqual(
        [magic, version, size, length, start % 16, checksum],
        [
          "EVBX",
          isGrowing ? 2 : 1,
          bytes.length,
          lengthOf(value) ?? 0,
          0,
          xxh32(bytes.subarray(0, -4)),
        ],
      );
      let at = 0;
      for (const block of storedBlocks(value)) {
        assertCopy(data.subarray(at, at += block.size), "native64", block.value);
      }
      assert.equal(at, data.length);
    }),
    parameters(200),
  );
});

Deno.test("decode gives the value back on either target, also with no type at hand", () => {
  fc.assert(
    fc.property(sample, (sample) => {
      const { value, bytes, descriptor } = encoded(sample);
      const allocator = dirtyAllocator(sample.to);
      for (const type of [descriptor, rebuildType("read", opened(bytes).type).type]) {
        using copy = decode(type, bytes, allocator);
        assert.equal(show(copy.read()), show(plain(value)));
        assert.deepEqual(opened(encode(copy)).data, opened(bytes).data);
      }
      assert.equal(allocator.leakReport(), "");
    }),
    parameters(100),
  );
});

Deno.test("decode leaks nothing, whichever allocation fails", () => {
  fc.assert(
    fc.property(sample, (sample) => {
      const { bytes, descriptor } = encoded(sample);
      const allocator = dirtyAllocator(sample.to);
      const whole = decode(descriptor, bytes, allocator);
      const { length: blocks } = allocator.live;
      whole.drop();
      for (let count = 0; count < Math.min(blocks, 12); count++) {
        allocator.failAfter(count);
        assert.throws(() => decode(descriptor, bytes, allocator), AllocError);
        assert.equal(allocator.leakReport(), "");
      }
    }),
    parameters(50),
  );
});

const LENGTHS = [0n, 1n, 2n, 255n, 2n ** 31n, 2n ** 32n, 2n ** 40n, 2n ** 53n, 2n ** 64n - 1n];

/** Each changes a copy of the bytes. `at` picks a place, mostly in the data. */
const DAMAGE = {
  cut: (bytes, at) => bytes.slice(0, at),
  extend: (bytes, at, number) => Uint8Array.of(...bytes.slice(0, at), number, ...bytes.slice(at)),
  flip: (bytes, at, number) => bytes.with(at, bytes[at] ^ 1 << number % 8),
  overwrite: (bytes, at, number) => bytes.with(at, number),
  length(bytes, at, number) {
    const copy = bytes.slice();
    const word = number % 3 === 0 ? 16 : Math.min(at - at % 8, bytes.length - 8);
    new DataView(copy.buffer).setBigUint64(word, LENGTHS[(number >> 2) % LENGTHS.length], true);
    return copy;
  },
};

const damage = fc.tuple(fc.constantFrom(...Object.keys(DAMAGE)), fc.nat());

function damaged(bytes, [kind, seed]) {
  const random = new Random(seed + 1);
  const first = random.chance(75) ? opened(bytes).start : 0;
  return DAMAGE[kind](bytes, first + random.below(bytes.length - first), random.below(256));
}

function isClear(error) {
  assert.match(error.message, /^Cannot decode /);
  return error instanceof RangeError || /another type is stored/.test(error.message);
}

Deno.test("any damage is refused before anything is allocated", () => {
  fc.assert(
    fc.property(sample, fc.array(damage, { minLength: 8 }), (sample, damages) => {
      const { bytes, descriptor } = encoded(sample);
      const allocator = dirtyAllocator(sample.to, { onEvent: () => assert.fail("it allocated") });
      for (const bad of damages.map((each) => damaged(bytes, each))) {
        if (bad.length === bytes.length && bad.every((byte, at) => byte === bytes[at])) continue;
        assert.throws(() => decode(descriptor, bad, allocator), isClear);
      }
    }),
    parameters(50),
  );
});

Deno.test("damage under a right checksum gives an error or a valid value, at a bounded cost", () => {
  const outcomes = { refused: 0, accepted: 0 };
  fc.assert(
    fc.property(sample, fc.array(damage, { minLength: 10 }), (sample, damages) => {
      const { bytes, descriptor } = encoded(sample);
      // An EvolveBox takes room for its largest stage, whatever is stored.
      const slack = JSON.stringify(sample.type).includes("evolveBox") ? 1000 : 1;
      for (const bad of damages.map((each) => resealed(damaged(bytes, each)))) {
        let asked = 0;
        const onEvent = ({ kind, size }) => asked += kind === "alloc" ? size : 0;
        const allocator = dirtyAllocator(sample.to, { onEvent });
        let copy;
        try {
          copy = decode(descriptor, bad, allocator);
        } catch (error) {
          assert.ok(isClear(error), error);
        }
        outcomes[copy ? "accepted" : "refused"]++;
        assert.ok(asked <= slack * bad.length, `${asked} bytes for ${bad.length}`);
        if (copy) readIfShort(copy);
        copy?.drop();
        assert.equal(allocator.leakReport(), "");
      }
    }),
    parameters(60),
  );
  assert.ok(outcomes.refused > 0 && outcomes.accepted > 0);
});

/** Reading checks every tag and every text, with none of the decoder's code. */
function readIfShort(box) {
  // Elements with no size may be any number, and too many to read.
  const hasEmptyElements = /"size":0|"length":0|"unit"/.test(opened(encode(box)).type);
  if (!hasEmptyElements) box.read();
}
