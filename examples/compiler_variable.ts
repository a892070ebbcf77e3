// A compiler's variable. One pass resolves its name and another its type, in either order, and the
// type checker knows which has run. No pass allocates a block for the variable or its parts.
import { Box, Heap, stages, t, TracingAllocator } from "@evolvebox/core";

const Primitive = t.enum(["Int", "Text"], { repr: "u8" });
const Name = stages(t.string, t.u32);
const Kind = stages(t.string, Primitive);

type Stage = 0 | 1;
type Variable<N extends Stage, K extends Stage> = Box<ReturnType<typeof variable<N, K>>>;

function variable<N extends Stage, K extends Stage>(name: N, kind: K) {
  return t.struct({ name: t.evolveBox(Name, name), kind: t.evolveBox(Kind, kind) });
}

const symbols: string[] = [];

function intern(name: string): number {
  return symbols.includes(name) ? symbols.indexOf(name) : symbols.push(name) - 1;
}

function parseKind(text: string): "Int" | "Text" {
  if (text === "int") return "Int";
  if (text === "text") return "Text";
  throw new SyntaxError(`Unknown type ${text}`);
}

function resolveName<K extends Stage>(box: Variable<0, K>): Variable<1, K> {
  const next = variable(1, box.value.kind.stage);
  return box.map(next, ({ name, kind }) => ({ name: name.evolve(intern), kind }));
}

function resolveKind<N extends Stage>(box: Variable<N, 0>): Variable<N, 1> {
  const next = variable(box.value.name.stage, 1);
  return box.map(next, ({ name, kind }) => ({ name, kind: kind.evolve(parseKind) }));
}

/** Compiles only for a variable that has been through both passes. */
function emit({ value: { name, kind } }: Variable<1, 1>): string {
  return `slot ${name.value.toFixed()}: ${kind.value}`;
}

let allocations = 0;
const tracer = new TracingAllocator(new Heap(), {
  onEvent: ({ kind }) => allocations += kind === "alloc" ? 1 : 0,
});
const count = Box.new(variable(0, 0), { name: "count", kind: "int" }, tracer);
const title = Box.new(variable(0, 0), { name: "title", kind: "text" }, tracer);

allocations = 0;
using nameFirst = resolveKind(resolveName(count));
using kindFirst = resolveName(resolveKind(title));
console.log(`${emit(nameFirst)}\n${emit(kindFirst)}\n${allocations} allocations in the passes`);
