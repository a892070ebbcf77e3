import type { Header } from "../layout/against/header.ts";
import type { LeftOut, Named } from "./c_types.ts";
import { literalOf, NO_VALUE } from "./constants.ts";
import { Descriptors } from "./descriptors.ts";
import { callbackEntry, symbolEntry } from "./functions.ts";
import { measure } from "./measure.ts";
import type { Declarations } from "./read.ts";
import { claim, commented, exported, objectOf, RESERVED } from "./text.ts";

export interface Module {
  /** The statements, with the imports first. */
  readonly source: string;
  readonly counts: Readonly<Record<"types" | "constants" | "symbols", number>>;
}

const OPTIONAL = `// A library may lack something that its header declares. That symbol is then
// null, and the others still load.
const optional = true as boolean;`;

/** The name of each type's export. C keeps tags apart from other names, so they yield. */
function identifiersOf({ tags, typedefs }: Declarations, taken: Set<string>): Map<Named, string> {
  const identifiers = new Map<Named, string>();
  for (const typedef of typedefs) {
    const { name, type, layout } = typedef;
    if (type.kind === "function" || (type.kind === "array" && !layout)) continue;
    // As in `typedef struct node node`, unless an attribute gives the typedef another alignment.
    const isOne = "members" in type && type.name === name && type.layout?.align === layout?.align;
    identifiers.set(isOne ? type : typedef, claim(name, taken));
  }
  for (const tag of tags.toSorted((a, b) => +b.hasTag - +a.hasTag)) {
    if (identifiers.has(tag)) continue;
    identifiers.set(tag, claim(taken.has(tag.name) ? `${tag.kind}_${tag.name}` : tag.name, taken));
  }
  return identifiers;
}

/** Writes the module, with only layouts that the compiler has confirmed. */
export async function moduleOf(
  declarations: Declarations,
  header: Header,
  leftOut: LeftOut,
): Promise<Module> {
  const { tags, typedefs } = declarations;
  // Questions that are asked together share the compiler's runs.
  const [literals] = await Promise.all([
    Promise.all(declarations.constants.map((name) => literalOf(name, header))),
    ...[...tags, ...typedefs].map((type) => measure(type, header)),
  ]);
  const taken = new Set(RESERVED);
  const constants = declarations.constants.flatMap((name, at) => {
    if (literals[at] !== undefined) return [exported(claim(name, taken), literals[at])];
    leftOut.set(name, NO_VALUE);
    return [];
  });

  const identifiers = identifiersOf(declarations, taken);
  const descriptors = new Descriptors(identifiers, header, leftOut);
  await Promise.all(tags.map((tag) => tag.layout && descriptors.define(tag)));
  for (const it of typedefs) if (it.layout && identifiers.has(it)) descriptors.defineAlias(it);
  const types = [...descriptors.definitions]
    .map(([type, { text }]) => exported(identifiers.get(type)!, text));
  const opaque = [...identifiers].filter(([type]) => !type.layout)
    .map(([, name]) => exported(name, "t.unit"));
  const typeCount = types.length + opaque.length;

  const attempt = (name: string, entry: () => string): string[] => {
    // A WebAssembly module's functions are its exports, which need no definitions.
    if (header.target === "wasm32") return [];
    try {
      // A macro often stands in front of a function of the same name.
      leftOut.delete(name);
      return [entry()];
    } catch (error) {
      if (!(error instanceof TypeError)) throw error;
      leftOut.set(name, error.message.replace(/\. Pass a pointer.*/, ""));
      return [];
    }
  };
  const symbols = declarations.linked
    .flatMap((linked) => attempt(linked.name, () => symbolEntry(linked, descriptors)));
  const callbacks = [...declarations.callbacks].flatMap(([name, type]) =>
    attempt(`the callback ${name}`, () => callbackEntry(name, type, descriptors))
  );

  const isByValue = [...symbols, ...callbacks].some((it) => it.includes("structDescriptor("));
  const sections = [
    [
      ...typeCount > 0 ? ['import { t } from "@evolvebox/core";'] : [],
      ...isByValue ? ['import { structDescriptor } from "@evolvebox/core/ffi";'] : [],
    ].join("\n"),
    constants.join("\n"),
    opaque.length > 0 && "// These types are opaque, so a pointer to one is a t.ptr.",
    opaque.join("\n"),
    // An empty line follows each statement of several lines.
    types.map((text) => text.includes("\n") ? `${text}\n` : text).join("\n").trim(),
    callbacks.length > 0 && exported("callbacks", `${objectOf(callbacks)} as const`),
    symbols.length > 0 && OPTIONAL,
    header.target !== "wasm32" && exported("symbols", `${objectOf(symbols)} as const`),
    Array.from(leftOut, ([name, why]) => `// ${commented(`Left out ${name}: ${why}`)}`).join("\n"),
  ];
  const counts = { types: typeCount, constants: constants.length, symbols: symbols.length };
  return { source: sections.filter(Boolean).join("\n\n"), counts };
}
