// Lists the public API, a line for each export and member. Run it to add the new ones to api.txt.
import { fileURLToPath } from "node:url";
import config from "../../deno.json" with { type: "json" };

const SNAPSHOT = new URL("api.txt", import.meta.url);

function parameterText(parameter, index) {
  if (parameter.kind === "rest") return `...${parameterText(parameter.arg, index)}`;
  if (parameter.kind === "assign") return `${parameterText(parameter.left, index)}?`;
  return `${parameter.name ?? "options"}${parameter.optional ? "?" : ""}`;
}

function signature({ params = [] }) {
  return `(${params.filter(({ name }) => name !== "this").map(parameterText).join(", ")})`;
}

function* linesOf(name, { kind, def = {} }) {
  if (kind === "namespace") {
    for (const inner of def.elements) yield* symbolLines(inner, `${name}.`);
    return;
  }
  const parent = typeof def.extends === "string" ? ` extends ${def.extends}` : "";
  yield `${name}${kind === "function" ? signature(def) : ""}: ${kind}${parent}`;
  for (const constructor of def.constructors ?? []) {
    yield `${name}.constructor${signature(constructor)}`;
  }
  for (const member of [...def.properties ?? [], ...def.methods ?? []]) {
    if (["private", "protected"].includes(member.accessibility) || member.name.includes("~")) {
      continue;
    }
    const call = member.kind === "method" ? signature(member.functionDef ?? member) : "";
    const notes = [
      member.isStatic && "static",
      member.optional && "optional",
      member.kind === "setter" && "setter",
    ];
    yield `${name}.${member.name}${call}${
      notes.filter(Boolean).map((note) => `: ${note}`).join("")
    }`;
  }
}

function* symbolLines({ name, declarations }, prefix) {
  for (const declaration of declarations) {
    if (declaration.declarationKind !== "private") yield* linesOf(prefix + name, declaration);
  }
}

export function surface() {
  const lines = Object.entries(config.exports).flatMap(([entry, path]) => {
    const args = ["doc", "--json", fileURLToPath(new URL(`../../${path}`, import.meta.url))];
    const { stdout } = new Deno.Command(Deno.execPath(), { args }).outputSync();
    const [{ symbols = [] }] = Object.values(JSON.parse(new TextDecoder().decode(stdout)).nodes);
    return [entry, ...symbols.flatMap((symbol) => [...symbolLines(symbol, `${entry} `)])];
  });
  return [...new Set(lines)].sort();
}

export function pinned() {
  return Deno.readTextFileSync(SNAPSHOT).trim().split(/\r?\n/);
}

if (import.meta.main) {
  const lines = [...new Set([...pinned(), ...surface()])].sort();
  Deno.writeTextFileSync(SNAPSHOT, `${lines.join("\n")}\n`);
}
