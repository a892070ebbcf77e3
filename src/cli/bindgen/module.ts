import type { Target } from "../../layout/target.ts";
import type { Header } from "../layout/against/header.ts";
import {
  type Declarations,
  isTagged,
  type LeftOut,
  resolved,
  type Tagged,
  type Typedef,
} from "./c_types.ts";
import { literalOf } from "./constants.ts";
import { Descriptors } from "./descriptors.ts";
import { Functions } from "./functions.ts";
import { Measures } from "./measure.ts";
import { NO_VALUE } from "./read.ts";
import { commented, exported, Names, objectOf } from "./text.ts";

export interface Module {
  /** The statements, with the imports first. */
  readonly source: string;
  readonly counts: Readonly<Record<"types" | "constants" | "symbols", number>>;
}

const OPTIONAL = `// A library may lack something that its header declares. That symbol is then
// null, and the others still load.
const optional = true as boolean;`;

/** The name of each type that gets an export. C keeps tags apart from other names, so they yield. */
function exportsOf(measures: Measures, wanted: Declarations["types"], names: Names) {
  const exports = new Map<Typedef | Tagged, string>();
  const needed = [...measures.names];
  for (const [type, name] of needed) {
    if (type.kind !== "typedef") continue;
    const inner = type.type;
    // Such as `uint32_t`, which says no more than `t.u32`.
    if (resolved(type).kind === "builtin" && !wanted.includes(type)) continue;
    // An attribute can give a typedef another alignment than its struct has.
    const isAlike = measures.layouts.get(type)?.align === measures.layouts.get(inner)?.align;
    const isOneName = isTagged(inner) && !exports.has(inner) &&
      (inner.name === "" || (inner.name === name && isAlike));
    exports.set(isOneName ? inner : type, names.claim(name));
  }
  for (const [type, name] of needed) {
    if (!isTagged(type) || exports.has(type) || (type.kind === "enum" && !type.name)) continue;
    exports.set(type, names.claim(names.has(name) ? `${type.kind}_${name}` : name));
  }
  // Back in the order of the header.
  const inOrder = [...wanted, ...measures.names.keys()].map((type) =>
    type.kind === "typedef" && !exports.has(type) ? type.type as Tagged : type
  );
  return new Map(inOrder.filter((type) => exports.has(type)).map((it) => [it, exports.get(it)!]));
}

/** One line after another, with an empty line around each statement of several. */
function section(statements: readonly string[]): string {
  const isLong = (at: number) => /\n.*\n/.test(statements[at]);
  return statements.map((text, at) => (at > 0 && (isLong(at) || isLong(at - 1)) ? "\n" : "") + text)
    .join("\n");
}

/** Writes the module, with only layouts that the compiler has confirmed. */
export async function moduleOf(
  declarations: Declarations,
  header: Header,
  target: Target,
  leftOut: LeftOut,
): Promise<Module> {
  const literalsOf = (names: string[]) => Promise.all(names.map((it) => literalOf(it, header)));
  // Questions that are asked together share the compiler's runs, and their answers are kept.
  const [measures] = await Promise.all([
    Measures.of(declarations, header, leftOut),
    literalsOf(declarations.constants),
  ]);
  const ofEnums = [...measures.names.keys()].flatMap((it) => isTagged(it) ? it.constants : []);
  const candidates = [...new Set([...ofEnums, ...declarations.constants])];
  const literals = await literalsOf(candidates);
  const names = new Names();
  const constants = candidates.flatMap((name, at) => {
    if (literals[at] !== undefined) return [exported(names.claim(name), literals[at])];
    leftOut.set(name, NO_VALUE);
    return [];
  });

  const context = { target, measures, exports: exportsOf(measures, declarations.types, names) };
  const descriptors = await Descriptors.confirmed(context, header);
  for (const [name, reason] of descriptors.leftOut) leftOut.set(name, reason);
  const types = [...descriptors.definitions]
    .map(([type, { text }]) => exported(context.exports.get(type)!, text));
  const opaque = [...context.exports]
    .filter(([type, name]) =>
      !measures.layouts.has(type) && !leftOut.has(name) &&
      !["function", "array"].includes(resolved(type).kind)
    )
    .map(([, name]) => exported(name, "t.unit"));

  // A WebAssembly module's functions are its exports, which need no definitions.
  const functions = target === "wasm32" ? undefined : new Functions(context, descriptors, leftOut);
  const symbols = functions?.symbols(declarations.linked) ?? [];
  const callbacks = functions?.callbacks(declarations.linked) ?? [];
  for (const { name } of declarations.linked) {
    // A macro often stands in front of a function of the same name.
    if (symbols.some((line) => line.startsWith(`${name}: `))) leftOut.delete(name);
  }

  const isByValue = [...symbols, ...callbacks].some((line) => /^ .*structDescriptor\(/m.test(line));
  const sections = [
    [
      ...types.length + opaque.length > 0 ? ['import { t } from "@evolvebox/core";'] : [],
      ...isByValue ? ['import { structDescriptor } from "@evolvebox/core/ffi";'] : [],
    ].join("\n"),
    section(constants),
    opaque.length > 0 && "// These types are opaque, so a pointer to one is a t.ptr.",
    section(opaque),
    section(types),
    callbacks.length > 0 && exported("callbacks", `${objectOf(callbacks)} as const`),
    symbols.length > 0 && OPTIONAL,
    functions && exported("symbols", `${objectOf(symbols)} as const`),
    Array.from(leftOut, ([name, why]) => `// ${commented(`Left out ${name}: ${why}`)}`).join("\n"),
  ];
  return {
    source: sections.filter(Boolean).join("\n\n"),
    counts: {
      types: types.length + opaque.length,
      constants: constants.length,
      symbols: symbols.length / 2,
    },
  };
}
