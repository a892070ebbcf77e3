// A NativeAllocator over libraries that are stand-ins, and the windows on memory that it made.
import assert from "node:assert/strict";
import fc from "fast-check";
import { AllocError, OwnershipError } from "../../mod.ts";
import { NativeAllocator, pointerOf } from "@evolvebox/core/ffi";
import { around, property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertRefused, thrownBy } from "../support/wording.ts";
import { replaced } from "../support/replaced.ts";

const MAKE = "Cannot make a NativeAllocator: ";
const size = fc.integer({ min: 1, max: 5000 });
const align = fc.nat(7).map((power) => 2 ** power);

/** Runs `action` in a Deno with these members changed. */
function inDeno(members, action) {
  using _ = replaced(globalThis, { Deno: { ...Deno, ...members } });
  return action();
}

/** A `dlopen` whose library has only the functions named, each of which logs and gives `address`. */
function library(names, address, log) {
  return (path, wanted) => {
    log.push(["open", path]);
    const symbols = Object.entries(wanted).map(([key, declared]) => {
      const { name = key, parameters, result, optional } = declared;
      if (!names.includes(name)) return optional ? [key, null] : assert.fail(`No symbol ${name}`);
      return [key, (...args) => {
        assert.deepEqual(parameters, args.map(() => "usize"));
        log.push([name, ...args]);
        return { usize: address, void: undefined }[result];
      }];
    });
    return { symbols: Object.fromEntries(symbols), close: () => log.push(["close"]) };
  };
}

const C_LIBRARIES = {
  linux: "libc.so.6",
  darwin: "libSystem.B.dylib",
  windows: "ucrtbase.dll",
  freebsd: "libc.so.7",
  netbsd: "libc.so",
};

property("each system's C library serves, with aligned_alloc or without", 12, [
  size,
  align,
  fc.boolean(),
  fc.integer({ min: 1, max: 2 ** 30 }),
], (size, align, hasAligned, page) => {
  for (const [os, path] of Object.entries(C_LIBRARIES)) {
    const [log, address] = [[], BigInt(page * 4096)];
    const dlopen = library(
      ["malloc", "free", ...hasAligned ? ["aligned_alloc"] : []],
      address,
      log,
    );
    const allocator = inDeno({ dlopen, build: { os } }, () => new NativeAllocator());
    allocator.deallocate(allocator.allocate(size, align), size, align);
    allocator[Symbol.dispose]();
    const asked = hasAligned && align > 8
      ? ["aligned_alloc", BigInt(align), BigInt(Math.ceil(size / align) * align)]
      : ["malloc", BigInt(Math.max(size, align))];
    assert.deepEqual(log, [["open", path], asked, ["free", address], ["close"]]);
  }
});

/** Each makes an allocator whose two functions have these names in the log. */
const SOURCES = {
  "two symbols": ([allocate, deallocate], address, log) =>
    inDeno(
      { dlopen: library([allocate, deallocate], address, log) },
      () => new NativeAllocator({ library: "own.so", allocate, deallocate }),
    ),
  "two functions": ([allocate, deallocate], address, log) =>
    new NativeAllocator({
      allocate: (...args) => (log.push([allocate, ...args]), Deno.UnsafePointer.create(address)),
      deallocate: (at, ...args) => log.push([deallocate, Deno.UnsafePointer.value(at), ...args]),
    }),
};

for (const [source, make] of Object.entries(SOURCES)) {
  property(`a block goes back with its layout, at once if no number holds it: ${source}`, 20, [
    fc.bigInt(1n, 2n ** 40n),
    align,
  ], (page, align) => {
    const names = ["take", "give"];
    const blocks = [[page * 4096n, align], [2n ** 53n - 1n, 1], [2n ** 53n, 1], [
      page << 53n,
      align,
    ]];
    for (const [given, align] of blocks) {
      const [log, address] = [[], BigInt.asUintN(63, given) || 2n ** 63n];
      const allocator = make(names, address, log);
      const allocate = () => allocator.allocate(1, align);
      if (address < 2n ** 53n) allocator.deallocate(allocate(), 1, align);
      else {
        const error = assertRefused(allocate, AllocError, `0x${address.toString(16)} is past 2^53`);
        assert.deepEqual(error.layout, { size: 1, align });
      }
      assert.deepEqual([allocator.target, allocator.foreign], ["native64", true]);
      for (const _ of [1, 2]) allocator[Symbol.dispose]();
      for (const use of [allocate, () => allocator.deallocate(4096, 1, 1)]) {
        assertRefused(use, OwnershipError, "the disposal of its NativeAllocator");
      }
      const calls = [[names[0], 1n, BigInt(align)], [names[1], address, 1n, BigInt(align)]];
      assert.deepEqual(
        log,
        source === "two symbols" ? [["open", "own.so"], ...calls, ["close"]] : calls,
      );
    }
  });
}

Deno.test("options of the wrong sort are refused before a library is opened", () => {
  const [name, junk] = ["own", 7];
  const f = () => junk;
  const refused = (options, ...mentions) =>
    inDeno({ dlopen: assert.fail }, () => {
      assertRefused(() => new NativeAllocator(options), TypeError, MAKE, ...mentions);
    });
  for (const options of [name, junk, null]) refused(options, "{ library, allocate, deallocate }");
  for (const key of ["allocate", "deallocate"]) {
    refused({ library: name, allocate: name, deallocate: name, [key]: f }, "symbol names");
    refused({ allocate: f, deallocate: f, [key]: name }, `${key} must be a function`);
  }
  for (const result of [junk, { junk }]) {
    const allocator = new NativeAllocator({ allocate: () => result, deallocate: f });
    const why = ["what allocate returned", "Deno.PointerValue", `type ${typeof result}`];
    assertRefused(
      () => allocator.allocate(1, 1),
      TypeError,
      ...why,
      'Declare the result as "pointer"',
    );
  }
});

Deno.test("a missing runtime or permission is explained, and no other failure is", () => {
  const [text, address] = ["denied", 4096];
  const calls = {
    "make a NativeAllocator": () => new NativeAllocator({ allocate() {}, deallocate() {} }),
    "call pointerOf()": () => pointerOf(address),
  };
  const { NotCapable } = Deno.errors;
  const failing = (member, error, call) => {
    const fail = () => {
      throw error;
    };
    return inDeno({ UnsafePointer: { create() {}, [member]: fail } }, () => thrownBy(call));
  };
  for (const [action, call] of Object.entries(calls)) {
    for (const runtime of [undefined, { ...Deno, dlopen: undefined }]) {
      using _ = replaced(globalThis, { Deno: runtime });
      const error = thrownBy(call);
      assert.ok(
        `${error}`.startsWith(`TypeError: Cannot ${action}: native memory needs Deno's FFI`),
      );
      assert.match(error.message, /koffi.view\(\).* in Node.*toArrayBuffer\(\).* in Bun/);
    }
    const [denial, other] = [new NotCapable(text), new Error(text)];
    const explained = failing("create", denial, call);
    assert.ok(explained instanceof NotCapable && explained.cause === denial);
    assert.ok(explained.message.startsWith(`Cannot ${action}: run Deno with --allow-ffi`));
    assert.equal(failing("create", other, call), other);
  }
  const denial = new NotCapable(text);
  const allocator = new NativeAllocator({ allocate: () => ({}), deallocate() {} });
  assert.equal(failing("value", denial, () => allocator.allocate(1, 1)), denial);
});

property("bytes are asked of Deno only where memory can lie", 40, [
  fc.noBias(fc.oneof(around(0, 4096, 2 ** 53 - 2), fc.maxSafeNat(), oneOf(5000.5, NaN))),
], (address) => {
  using allocator = new NativeAllocator();
  const { memory } = allocator;
  for (const length of [-1, 0.5, 1, 2, 3, 4]) {
    const asked = [];
    const getArrayBuffer = (pointer, length) => {
      asked.push([Number(Deno.UnsafePointer.value(pointer)), length]);
      return new ArrayBuffer(length);
    };
    const canLie = [address, length].every(Number.isInteger) && length >= 0 && address >= 4096 &&
      BigInt(address) + BigInt(length) <= 2n ** 53n;
    inDeno({ UnsafePointerView: { getArrayBuffer } }, () => {
      const take = () => memory.bytes(address, length);
      if (canLie) return assert.equal(take().length, length);
      assertRefused(take, RangeError, `${length} bytes at `, "no memory can lie there");
      if (length === 1) assertRefused(() => memory.view.getUint8(address), RangeError, "no memory");
    });
    assert.deepEqual(asked, canLie ? [[address, length]] : []);
  }
});
