// The type checker is what tests this file: `deno task check` fails if a line here is wrong, or if
// one marked as an error compiles.
import assert from "node:assert/strict";
import {
  Box,
  err,
  EvolveBox,
  EvolveSlice,
  type Input,
  ok,
  type Output,
  type Owned,
  type Plain,
  replace,
  type Result,
  type SizedType,
  stages,
  t,
} from "../../mod.ts";

type Equal<A, B> = (<X>() => X extends A ? 1 : 2) extends <X>() => X extends B ? 1 : 2 ? true
  : false;

/** Compiles only if the value has exactly this type. */
function typeOf<Actual>(_value: Actual) {
  return { is: <Expected>(..._proof: Equal<Actual, Expected> extends true ? [] : [never]) => {} };
}

const Point = t.struct({ x: t.f64, id: t.u64 });
const File = t.resource(t.i32, { drop: (fd) => typeOf(fd).is<number>() });
const List = t.struct({ head: t.u8, tail: t.option(t.box(t.lazy(() => List))) });
const Shape = t.enum({ Circle: { radius: t.f32 }, Empty: {} });

Deno.test("each form of a value is inferred from its descriptor", () => {
  const Row = t.struct({
    at: t.box(Point),
    file: File,
    light: t.enum(["On", "Off"]),
    rgb: t.array(t.u8, 3),
  });
  const input: Input<typeof Row> = {
    at: { x: 1, id: 2n },
    file: 3,
    light: "On",
    rgb: new Uint8Array(3),
  };
  const row = Box.new(Row, input);
  typeOf(row.read()).is<
    { at: { x: number; id: bigint }; file: number; light: "On" | "Off"; rgb: number[] }
  >();
  typeOf(row.value.at.value.id).is<bigint>();
  typeOf(row.value.rgb.at(0)).is<number>();
  typeOf(replace(row.value.rgb, 0, 1)).is<number>();
  using old = replace(row.value, "file", 4);
  typeOf(old).is<Owned<typeof File>>();
  const out: Output<typeof Row> = row.intoInner();
  typeOf(out.at).is<Box<typeof Point>>();
  assert.deepEqual(Box.new(Row, out).read().rgb, [1, 0, 0]);
});

Deno.test("recursive types need no annotation, and enums narrow by their tag", () => {
  using list = Box.new(List, { head: 1, tail: Box.new(List, { head: 2, tail: null }) });
  typeOf(list.value.tail).is<Box<typeof List> | null>();
  const copy: Plain<typeof List> = list.read();
  typeOf(copy.tail?.tail?.head).is<number | undefined>();
  const Rose = t.struct({ children: t.box(t.slice(t.option(t.box(t.lazy(() => Rose))))) });
  using rose = Box.new(Rose, { children: Box.new(t.slice(t.option(t.box(Rose))), [null]) });
  typeOf(rose.value.children.value.at(0)).is<Box<typeof Rose> | null>();
  using shape = Box.new(Shape, { tag: "Circle", radius: 2 });
  const view = shape.value;
  assert.equal(view.tag === "Circle" && view.radius, copy.tail?.head);
});

Deno.test("each step of an evolution has its stage's type", () => {
  const Parsed = stages(t.string, t.u32, t.array(t.u8, 2));
  const result = EvolveBox.new(Parsed, "7").evolve(Number).tryEvolve((n) =>
    n < 256 ? ok([n, 0]) : err("too big")
  );
  typeOf(result).is<Result<EvolveBox<typeof Parsed.types, 2>, string>>();
  using rows = EvolveSlice.new(stages(t.u8, Point), [1]).evolve((x, index) => ({
    x,
    id: BigInt(index),
  }));
  typeOf(rows.stage).is<1>();
  for (const row of rows) typeOf(row.id).is<bigint>();
  assert.deepEqual(result.ok && result.value.intoInner(), [7, 0]);
});

Deno.test("helpers may be generic, and a callback may fail in several ways", () => {
  const nest = <T extends SizedType>(type: T, box: Box<T>) => Box.new(t.box(type), box);
  const single = <T extends SizedType>(box: Box<T>) => box.intoBoxedSlice().intoIter();
  typeOf(single(Box.new(t.u8, 1)).next().value).is<number | undefined>();
  const result = nest(t.u8, Box.new(t.u8, 1)).take()[0].tryMap(
    t.u8,
    (n) => n > 1 ? err("big") : n > 0 ? err(n) : ok(n),
  );
  typeOf(result).is<Result<Box<typeof t.u8>, string | number>>();
  const text = Box.new(t.cstr, "a").intoBoxedBytes().intoBoxedStr();
  const pair = Box.new(t.array(t.u8, 2), [1, 2]).intoSlice().intoArray(2);
  assert.deepEqual([result, text.ok, pair.ok && [...pair.value.intoIter()]], [err(1), true, [
    1,
    2,
  ]]);
});

Deno.test("a callback's enums keep their literal types", () => {
  const Light = t.enum(["On", "Off"]);
  const Lamp = t.resource(Light, { drop() {}, clone: () => "Off" });
  using lamp = Box.new(t.u8, 1)
    .map(Shape, (radius) => ({ tag: "Circle", radius }))
    .map(t.struct({ light: Light, rgb: t.array(t.u8, 1) }), () => ({ light: "On", rgb: [1] }))
    .map(Lamp, ({ light }) => light).intoInner();
  using copy = Box.cloneFromRef(Lamp, lamp);
  assert.deepEqual([copy.value, copy.equals(lamp)], ["Off", false]);
});

/** Never called: every line is a misuse. */
export function misuses(point: Box<typeof Point>, shape: Box<typeof Shape>): void {
  const Two = stages(t.string, t.u32);
  // @ts-expect-error a field is missing
  Box.new(Point, { x: 1 });
  // @ts-expect-error a u64 is a bigint
  point.value.id = 1;
  // @ts-expect-error no such field
  point.value.y;
  // @ts-expect-error the variant is not known
  shape.value.radius;
  // @ts-expect-error a tag changes only with the whole value
  shape.value.tag = "Empty";
  // @ts-expect-error wrong deep inside a recursive type
  Box.new(List, { head: 1, tail: { head: "2", tail: null } });
  // @ts-expect-error a box of another type
  Box.new(t.box(List), point);
  // @ts-expect-error another number type
  Box.new(t.box(t.u32), Box.new(t.f32, 1));
  // @ts-expect-error a char is not a string
  Box.new(t.box(t.string), Box.new(t.char, "a"));
  // @ts-expect-error a resource is not its inner type
  Box.cloneFromRef(t.i32, Box.new(File, 1).intoInner());
  // @ts-expect-error no such variant
  point.map(Shape, () => ({ tag: "Square" }));
  // @ts-expect-error an unsized field
  t.struct({ text: t.str });
  // @ts-expect-error nothing is erased on the way in
  Box.new(t.any, 1);
  // @ts-expect-error the next stage is a number
  EvolveBox.new(Two, "7").evolve((text) => text);
  // @ts-expect-error past the last stage
  EvolveBox.new(Two, "7").evolve(Number).evolve(() => 1);
  // @ts-expect-error past the last stage
  EvolveBox.new(Two, "7").evolve(Number).tryEvolve(() => err("no"));
  // @ts-expect-error past the last stage
  EvolveSlice.new(Two, []).evolve(Number).evolve(() => 1);
  // @ts-expect-error the next stage is a number
  EvolveSlice.new(Two, []).tryEvolve(ok);
  // @ts-expect-error the box is a stage behind
  Box.new(t.evolveBox(Two, 1), EvolveBox.new(Two, "7"));
  // @ts-expect-error no such stage
  t.evolveBox(Two, 2);
  // @ts-expect-error the result is not a u8
  point.map(t.u8, ({ id }) => id);
  // @ts-expect-error a pinned value stays
  point.intoPin().intoInner();
  // @ts-expect-error a pinned box is not a box
  Box.new(t.box(Point), point.intoPin());
  // @ts-expect-error an uninitialised box is not a box
  Box.new(t.box(Point), Box.newUninit(Point));
  // @ts-expect-error a leaked value is never dropped
  point.leak().drop();
  // @ts-expect-error not a slice
  point.intoIter();
  // @ts-expect-error not a slice
  point.intoArray(1);
  // @ts-expect-error not an array
  Box.new(t.slice(t.u8), []).intoSlice();
  // @ts-expect-error not text
  point.intoBoxedBytes();
  // @ts-expect-error not erased
  point.downcast(Point);
  // @ts-expect-error not sized
  Box.new(t.str, "").intoAny();
  // @ts-expect-error a slice's raw form has a length
  Box.fromRaw(t.slice(t.u8), 16);
  // @ts-expect-error another type
  point.equals(shape);
  // @ts-expect-error a result must be checked first
  Box.tryNew(t.u8, 1).value;
  // @ts-expect-error the host's type
  Box.new(t.host<() => number>(), () => "text");
}

Deno.test("C's types are inferred, and a union's literals compile where an input is taken", () => {
  const Status = t.enum({ Ok: 0, Failed: -1n });
  const Peer = t.struct({
    name: t.chars(4),
    host: t.option(t.cstring),
    port: t.bigEndian(t.u16),
    status: t.bits(Status, 2),
    count: t.bits(t.u64, 9),
    at: t.aligned(t.array(t.f32, 3), 16),
    event: t.enum({ Key: { code: t.u8 } }, { values: { Key: 3 } }),
    data: t.union({ int: t.u32, bytes: t.array(t.u8, 4) }),
    callback: t.ptr,
  });
  using peer = Box.default(Peer);
  const view = peer.value;
  typeOf([view.name, view.port, view.count, view.callback] as const)
    .is<readonly [string, number, bigint, number]>();
  typeOf(view.host).is<string | null>();
  typeOf(view.status).is<"Ok" | "Failed">();
  typeOf(peer.read().at).is<number[]>();
  typeOf(view.event.code).is<number>();
  // @ts-expect-error: the value is the name.
  assert.throws(() => view.status = 0);
  // @ts-expect-error: its bytes are not in this machine's order.
  assert.throws(() => Box.new(t.slice(t.bigEndian(t.u16)), [1]).value.typedArray().at(0));

  const pointer: Deno.PointerValue = null;
  replace(view, "callback", pointer);
  replace(view, "data", { bytes: [1, 0, 0, 0] });
  peer.value = { ...peer.read(), data: { int: view.data.int + 1 } };
  assert.equal(view.data.int, 2);
});
