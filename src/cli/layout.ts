import type { Target } from "../layout/target.ts";
import { type Command, type Invocation, UsageError } from "./command.ts";
import { compareAll } from "./layout/against/comparisons.ts";
import { commandOf } from "./layout/against/compiler.ts";
import { Header } from "./layout/against/header.ts";
import { reportOf } from "./layout/against/report.ts";
import { emitC } from "./layout/c.ts";
import { catalogueOf } from "./layout/catalogue.ts";
import { loadTypes } from "./layout/load.ts";
import { emitRust } from "./layout/rust.ts";
import { sectionsOf } from "./layout/sections.ts";
import { sectionLines } from "./layout/table.ts";

function choice<T extends string>(option: string, given: string, allowed: readonly T[]): T {
  if (allowed.includes(given as T)) return given as T;
  throw new UsageError(`Cannot use --${option} ${given}: it is ${allowed.join(" or ")}`);
}

export function targetOf({ target = "native64" }: Invocation["values"]): Target {
  return choice("target", target, ["native64", "wasm32"]);
}

export const layoutCommand: Command = {
  summary: "Show how a module's exported types lie in memory",
  positionals: ["<module>"],
  options: {
    target: { value: "target", help: "native64 (the default) or wasm32" },
    emit: { value: "language", help: "Print declarations in rust or c, with layout assertions" },
    against: { value: "headers", help: "Compare the types with C headers, separated by commas" },
    cc: { value: "command", help: "The C compiler for --against, with any flags" },
    partial: { value: "enum", repeats: true, help: "Let this enum lack some of its C constants" },
  },

  async run(invocation) {
    const { positionals: [path], values, lists } = invocation;
    const target = targetOf(values);
    const language = values.emit && choice("emit", values.emit, ["rust", "c"]);
    if (language && values.against) throw new UsageError("Cannot use --emit with --against");
    if (values.cc && !values.against) throw new UsageError("Cannot use --cc without --against");
    const exported = await loadTypes(path);
    const catalogue = catalogueOf(exported, target);
    if (values.against) {
      const header = await Header.open(values.against, commandOf(target, invocation), target);
      return reportOf(await compareAll(catalogue, exported, header, lists.partial ?? []), header);
    }
    if (language) {
      const source = (language === "rust" ? emitRust : emitC)(catalogue);
      return { lines: [source], json: { target, language, source } };
    }
    const types = sectionsOf(catalogue);
    const lines = types.flatMap((section) => ["", ...sectionLines(section)]);
    return { lines: [`Target: ${target}`, ...lines], json: { target, types } };
  },
};
