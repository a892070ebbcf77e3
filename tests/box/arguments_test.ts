// Every public call with a bad argument in each place.
import * as lib from "../../mod.ts";
import {
  among,
  checkArguments,
  isBoolean,
  isCount,
  isFunction,
  isObject,
  never,
  optional,
} from "../support/junk.ts";
import { drop, list, Pair, pair, step, Steps, steps, vec } from "./specimens.ts";

const { Box, Bump, EvolveBox, EvolveSlice, Heap, Ref, stages, t, TracingAllocator, Vec } = lib;

const isAlignment = (value) => isCount(value) && value <= 2 ** 29 && Math.log2(value) % 1 === 0;
const isName = (value) => typeof value === "string" && value !== "";
const isOptions = (value) => Array.isArray(value) ? undefined : optional(isObject)(value);
const isRecord = (value) => isObject(value) && !Array.isArray(value);
/** A count that would need a great deal of memory is left out. */
const isSmallCount = (value) => isCount(value) && value > 1000 ? undefined : isCount(value);
const upTo = (most) => (value) => isCount(value) && value <= most;
const isBytes = (value) => isCount(value) || value === Infinity;
const orDefault = among(undefined);

const TYPE_MAKERS = ["option", "box", "slice", "ref", "bigEndian", "array", "bits", "aligned"];

checkArguments("a type refuses what it cannot describe, and says why", [
  ...TYPE_MAKERS.map((name) => [(it) => t[name](it, 1), never, `in t.${name}: `, "not a type"]),
  [(it) => t.array(t.u8, it), isCount, "t.array", "length", "whole number"],
  [(it) => t.chars(it), (it) => isCount(it) && it > 0, "t.chars"],
  [(it) => t.chars(2, { terminated: it }), optional(isBoolean), "terminated", "true or false"],
  [(it) => t.chars(2, it), isOptions, "t.chars takes { terminated }"],
  [(it) => t.bits(t.u8, it), (it) => upTo(8)(it) && it > 0, "width", "u8 has 1 to 8"],
  [(it) => t.bits(t.bool, it), among(1), "bool has 1 to 1"],
  [(it) => t.aligned(t.u8, it), isAlignment, "t.aligned", "power of two"],
  [(it) => t.struct(it), isRecord, "t.struct", "expected an object"],
  [(it) => t.struct({ a: it }), never, 'the field "a" of t.struct'],
  [(it) => t.struct({}, it), isOptions, "t.struct takes { name, packed, align }"],
  [(it) => t.struct({}, { name: it }), optional(isName), "name of a type"],
  [(it) => t.struct({}, { align: it }), optional(isAlignment), "align", "power of two"],
  [(it) => t.struct({}, { packed: it }), optional((it) => isBoolean(it) || isAlignment(it)), "pac"],
  [(it) => t.struct({}, { packed: 1, align: it }), orDefault, "align"],
  [(it) => t.union(it), never, "t.union"],
  [(it) => t.union({ a: t.u8 }, it), isOptions, "t.union takes { name }"],
  [(it) => t.enum(it), never, "t.enum"],
  [(it) => t.enum(["a", it]), (it) => typeof it === "string" && it !== "a", "distinct strings"],
  [
    (it) => t.enum({ A: 2, B: it }, { repr: "u8" }),
    (it) => it === 1n || upTo(255)(it) && it !== 2,
    "Cannot ",
  ],
  [(it) => t.enum({ A: it }), (it) => isRecord(it) || (/^[nb]/.test(typeof it) && undefined), "A"],
  [(it) => t.enum(["A"], { repr: it }), among(undefined, null), "repr", '"C, u8"'],
  [(it) => t.enum(["A"], it), isOptions, "t.enum takes { name, repr, values }"],
  [(it) => t.enum({ A: {} }, { values: { A: 1, [`_${it}`]: 2 } }), never, "no such variant"],
  [(it) => t.lazy(it), isFunction, "t.lazy()", "expected a function"],
  [(it) => t.resource(it, { drop }), never, "t.resource"],
  [(it) => t.resource(t.u8, { drop: it }), isFunction, "t.resource() with this drop"],
  [(it) => t.resource(t.u8, { drop, clone: it }), optional(isFunction), "with this clone"],
  [(it) => t.evolveBox(it, 0), never, "t.evolveBox", "stages()"],
  [(it) => t.evolveBox(Steps, it), upTo(1), "stage", "(0 to 1)"],
  [(it) => stages(t.u8, it), never, "stages()"],
  [(it) => lib.layoutOf(it), never, "layoutOf()"],
  [(it) => lib.layoutOf(t.u8, it), orDefault, "target", '"native64" or "wasm32"'],
  [(it) => lib.layoutOf(Steps, it), orDefault, "target"],
  [(it) => lib.offsetOf(it, "x"), never, "offsetOf()"],
  [(it) => lib.offsetOf(Pair, it), among("x", "y"), "offsetOf()", "has no field"],
]);

/** Each static method that makes a handle, with good arguments before its allocator. */
const MAKERS = [
  ...["new", "tryNew", "pin", "tryPin", "fromJSON", "cloneFromRef"].map((it) => [Box, it, t.u8, 1]),
  ...["default", "tryDefault", "newUninit", "newZeroed"].map((name) => [Box, name, t.u8]),
  ...["newUninitSlice", "newZeroedSlice"].map((name) => [Box, name, t.u8, 2]),
  ...["fromIter", "tryFromIter"].map((name) => [Box, name, t.u8, new Set([1])]),
  [Box, "fromBytes", t.u8, Uint8Array.of(1)],
  [Vec, "new", t.u8],
  [Vec, "withCapacity", t.u8, 2],
  ...["new", "tryNew"].map((name) => [EvolveBox, name, Steps, { x: 1, y: 2 }]),
  ...["new", "tryNew"].map((name) => [EvolveSlice, name, Steps, []]),
];

checkArguments("a constructor names itself when it refuses an argument", [
  ...MAKERS.flatMap(([owner, name, ...args]) => [
    [(it) => owner[name](it, ...args.slice(1)), never, `${owner.name}.${name}()`],
    [(it) => owner[name](...args, it), orDefault, `${owner.name}.${name}()`, "not an allocator"],
  ]),
  [(it) => Box.newUninitSlice(t.u8, it), isSmallCount, "newUninitSlice()", "length"],
  [(it) => Vec.withCapacity(t.u8, it), isSmallCount, "withCapacity()", "length"],
  [(it) => Box.fromBytes(t.u8, it), never, "fromBytes()", "Uint8Array"],
  [
    (it) => Box.fromRaw(t.u64, it, new Heap()),
    (it) => isCount(it) && it > 0 && undefined,
    "fromRaw()",
  ],
  [(it) => Ref.at(t.slice(t.u8), { address: 16, length: it }, new Heap()), upTo(99), "Ref.at()"],
  [(it) => Ref.at(it, 16), never, "Ref.at()"],
  [(it) => Ref.over(it, new Uint8Array(1)), never, "Ref.over()"],
  [(it) => Ref.over(t.u8, it), never, "Ref.over()", "a buffer or a typed array"],
  [(it) => Ref.over(t.u8, new Uint8Array(1), it), isOptions, "Ref.over() takes { target }"],
  [(it) => Ref.over(t.u16, new Uint8Array(8)).asSlice(it), (it) => it === 1n || upTo(4)(it), "asS"],
  [(it) => EvolveSlice.from(Steps, it), never, "EvolveSlice.from()", "a Vec or a boxed slice"],
  ...[Box, Ref, Vec, EvolveBox].map((Class) => [(it) => new Class(it), never, "static method"]),
]);

checkArguments("an allocator refuses options and requests that mean nothing", [
  [(it) => new Heap(it), isOptions, "Heap takes { target, limit, shared }"],
  [(it) => new Heap({ [`_${it}`]: 1 }), never, 'the option "_', "Heap takes"],
  [(it) => new Heap({ target: it }), orDefault, "target"],
  [(it) => new Heap({ limit: it }), optional(isBytes), "limit", "number of bytes"],
  [(it) => new Heap({ shared: it, limit: 64 }), optional(isBoolean), "shared", "true or false"],
  [(it) => new Bump(it), isOptions, "Bump takes { parent, capacity, limit }"],
  [(it) => new Bump({ limit: it }), optional(isBytes), "limit"],
  [(it) => new Bump({ capacity: it }), optional(isCount), "capacity"],
  [(it) => new TracingAllocator(new Heap(), it), isOptions, "takes { onEvent, stacks }"],
  [(it) => new TracingAllocator(new Heap()).failAfter(it), isBytes, "fail after", "whole number"],
  ...[() => new Heap(), () => new Bump(), () => new TracingAllocator(new Heap())].flatMap((
    make,
  ) => [
    [(it) => make().allocate(it === 1n ? -1 : it, 1), isSmallCount, "size", "whole number"],
    [(it) => make().allocate(1, it), isAlignment, "alignment", "power of two"],
    [(it) => make().reallocate(1, 0, 1, it), isSmallCount, "size"],
  ]),
  [
    (it) => new Heap().deallocate(Number(it), 16, 8),
    never,
    "free 16 bytes",
    "not from this heap",
  ],
]);

const callback = (make, name, ...args) => [
  (it) => make()[name](...args, it),
  (it) => isFunction(it) && undefined,
  `${name}(): expected a function`,
];
const SLICES = [() => list().value, vec];

checkArguments("a method refuses an argument that it cannot use", [
  ...["map", "tryMap"].map((name) => callback(pair, name, t.u8)),
  ...["evolve", "tryEvolve"].flatMap((name) => [callback(step, name), callback(steps, name)]),
  ...["sortByKey", "binarySearchBy", "retain"].map((name) => callback(vec, name)),
  ...SLICES.flatMap((make) => [
    [(it) => make().at(it), upTo(2), "index", "the length is 3"],
    [(it) => make().set(it, 0), upTo(2), "index", "the length is 3"],
    [(it) => make().swap(it, 0), upTo(2), "index"],
    [(it) => make().swap(0, it), upTo(2), "index"],
    [(it) => make().subarray(it), optional(upTo(3)), "range", "the length is 3"],
    [(it) => make().subarray(2, it), among(undefined, 2, 3), "range from 2"],
    [(it) => make().sort(it), optional(isFunction), "sort()"],
    [(it) => make().sort(() => it), (it) => /^(num|big)/.test(typeof it), "sort()", "a number"],
    [(it) => make().length = it, never, "assign the length"],
    [(it) => make()[0] = it, never, "[0]", "at() or set()"],
  ]),
  [(it) => vec().insert(it, 0), upTo(3), "index"],
  ...["remove", "swapRemove"].map((name) => [(it) => vec()[name](it), upTo(2), "index"]),
  ...["truncate", "reserve"].map((name) => [(it) => vec()[name](it), isSmallCount, `${name}()`]),
  [(it) => vec().retain(() => it), isBoolean, "retain()", "true or false"],
  [(it) => vec().extend(it), Array.isArray, "an array"],
  [(it) => list().intoArray(it), isCount, "intoArray()"],
  [(it) => Box.newUninitSlice(t.u8, 3).set(it, 0), upTo(2), "index"],
  ...["equals", "compare", "cloneFrom"].map((name) => [(it) => pair()[name](it), never, name]),
  ...["is", "downcast"].map((name) => [(it) => pair().intoAny()[name](it), never, `${name}()`]),
  [(it) => pair().clone(it), orDefault, "clone()"],
  [(it) => pair().map(it, drop), never, "map()"],
  [(it) => pair().tryMap(t.u8, () => it), never, "tryMap(): expected ok() or err()"],
  [(it) => step().tryEvolve(() => it), never, "tryEvolve(): expected ok() or err()"],
  [(it) => step().evolveFields(it), isRecord, "evolveFields()", "an object of the fields"],
  [(it) => steps().evolveFields({ [`_${it}`]: 1 }), never, "evolveFields()", "_"],
  [(it) => pair().value[`_${it}`] = 1, never, "no such field"],
  [(it) => lib.replace(it, "x", 1), never, "replace(): expected a view"],
  [(it) => lib.replace(pair(), it, 1), among("x", "y"), "replace()", "has no field"],
  [(it) => lib.addressOf(it), never, "addressOf(): expected a box or a view"],
  [(it) => lib.addressOf(pair(), it), among(undefined, "x", "y"), "addressOf()", "has no field"],
  [(it) => lib.addressOf(list(), it), optional(upTo(2)), "index"],
  [(it) => lib.bytesOf(it), never, "bytesOf()"],
]);
