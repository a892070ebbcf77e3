// Lists the public API. Run it to add new names to api.txt, and to rewrite signatures.txt.
import { fileURLToPath } from "node:url";
import config from "../../deno.json" with { type: "json" };
import { functionText, genericsText, memberText, parameterName, typeText } from "./type_text.ts";

const NAMES = new URL("api.txt", import.meta.url);
const SIGNATURES = new URL("signatures.txt", import.meta.url);

const readLines = (url) => Deno.readTextFileSync(url).trim().split(/\r?\n/);
export const pinnedNames = () => readLines(NAMES);
export const pinnedSignatures = () => readLines(SIGNATURES);

function symbolsOf(path) {
  const args = ["doc", "--json", fileURLToPath(new URL(`../../${path}`, import.meta.url))];
  const { stdout } = new Deno.Command(Deno.execPath(), { args }).outputSync();
  return Object.values(JSON.parse(new TextDecoder().decode(stdout)).nodes)[0].symbols ?? [];
}

/** `SliceOwner` is no public name, so its members are listed with each class that has them. */
function withHiddenBase(def) {
  if (def.extends !== "SliceOwner") return def;
  const defIn = (path, name) =>
    symbolsOf(path).find((symbol) => symbol.name === name).declarations[0].def;
  const base = defIn("src/box/slice_owner.ts", "SliceOwner");
  // `read` comes from `Owner`, and is listed there.
  const shared = defIn("mod.ts", "SliceView").methods.filter(({ name }) => name !== "read");
  const inherited = [...base.methods, ...shared]
    .filter(({ name }) => !def.methods.some((it) => it.name === name));
  return { ...def, extends: base.extends, methods: [...def.methods, ...inherited] };
}

function parameters({ params = [] }) {
  return `(${params.filter(({ name }) => name !== "this").map(parameterName).join(", ")})`;
}

function headText(kind, def) {
  if (kind === "function") return functionText(def);
  const parents = Array.isArray(def.extends) ? def.extends.map(typeText) : def.extends &&
    [typeText({
      kind: "typeRef",
      value: { typeName: def.extends, typeParams: def.superTypeParams },
    })];
  const parent = parents?.length ? ` extends ${parents.join(", ")}` : "";
  return `${genericsText(def.typeParams)}: ${kind}${parent}${
    def.tsType ? ` = ${typeText(def.tsType)}` : ""
  }`;
}

/** Gives [name, signature] for a declaration and each of its members. */
function* linesOf(name, { kind, def: own = {} }) {
  const def = withHiddenBase(own);
  if (kind === "namespace") {
    // A type such as `StructType` is public by its own name, and not as one of `t`.
    const members = def.elements.filter(({ declarations }) => declarations[0].kind !== "reference");
    for (const inner of members) yield* symbolLines(inner, `${name}.`);
    return;
  }
  const parent = typeof def.extends === "string" ? ` extends ${def.extends}` : "";
  const call = kind === "function" ? parameters(def) : "";
  yield [`${name}${call}: ${kind}${parent}`, name + headText(kind, own)];
  for (const constructor of def.constructors ?? []) {
    yield [parameters, functionText].map((spell) => `${name}.constructor${spell(constructor)}`);
  }
  for (const member of [...def.properties ?? [], ...def.methods ?? []]) {
    if (["private", "protected"].includes(member.accessibility)) continue;
    const call = member.kind === "method" ? parameters(member.functionDef ?? member) : "";
    const notes = [
      member.isStatic && "static",
      member.optional && "optional",
      member.kind === "setter" && "setter",
    ].filter(Boolean).map((note) => `: ${note}`).join("");
    // A `~` property is no public name, but it does decide the types of a descriptor's values.
    yield [
      member.name.includes("~") ? undefined : `${name}.${member.name}${call}${notes}`,
      `${name}: ${member.isStatic ? "static " : ""}${memberText(member)}`,
    ];
  }
}

function* symbolLines({ name, declarations }, prefix) {
  for (const declaration of declarations) {
    if (declaration.declarationKind !== "private") yield* linesOf(prefix + name, declaration);
  }
}

export function surface() {
  const lines = Object.entries(config.exports).flatMap(([entry, path]) => [
    [entry, entry],
    ...symbolsOf(path).flatMap((symbol) => [...symbolLines(symbol, `${entry} `)]),
  ]);
  const column = (index) => [...new Set(lines.map((line) => line[index]).filter(Boolean))].sort();
  return { names: column(0), signatures: column(1) };
}

if (import.meta.main) {
  const { names, signatures } = surface();
  Deno.writeTextFileSync(
    NAMES,
    `${[...new Set([...pinnedNames(), ...names])].sort().join("\n")}\n`,
  );
  Deno.writeTextFileSync(SIGNATURES, `${signatures.join("\n")}\n`);
}
