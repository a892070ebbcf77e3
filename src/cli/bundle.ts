import { dirname, relative, resolve, sep } from "node:path";
import { toEntries } from "../migrate/core/entry.ts";
import { entryError } from "../migrate/core/failure.ts";
import { listFolder } from "../migrate/folder/listing.ts";
import { repeatablesOf } from "../migrate/history/repeatables.ts";
import { type Command, counted } from "./command.ts";
import { FOLDER_OPTIONS, type List, loadFolder } from "./folder.ts";
import { escaped } from "./layout/identifiers.ts";
import { writeOutput } from "./output.ts";
import { NO_CODE_YET, refuseUnwritten } from "./placeholder.ts";

const HEADER = '// Written by "evolvebox bundle". Edit the folder of migrations, and run it again.';

export const bundleCommand: Command = {
  summary: "Print the folder as a module, for browsers and bundlers",
  positionals: ["[folder]"],
  options: {
    out: { value: "file", help: "Write it to this file, with imports that are relative to it" },
    ...FOLDER_OPTIONS,
  },

  async run(invocation) {
    const { positionals, values: { out } } = invocation;
    const { folder, migrations, remarks } = await loadFolder(positionals[0], invocation);
    refuseUnrunnable(migrations);
    const source = moduleOf(migrations, folder, dirname(out ?? "."));
    const json = { names: migrations.map(({ name }) => name), source, ...remarks };
    if (out === undefined) return { lines: [source], json };
    writeOutput(out, source, HEADER);
    return { lines: [`Wrote ${counted(migrations.length, "migration")} to ${out}.`], json };
  },
};

/** A bundle must be able to build a new database, and its user cannot mend it. */
function refuseUnrunnable(migrations: List): void {
  const entries = toEntries(migrations);
  refuseUnwritten(entries);
  for (const entry of [...entries, ...repeatablesOf(entries)]) {
    const refusal = entry.text.includes(NO_CODE_YET) ? NO_CODE_YET : entry.origin?.refusal;
    if (refusal) throw entryError(entry, refusal, { code: "invalid" });
  }
}

function specifierOf(path: string, base: string): string {
  // Only what a URL would misread is encoded, because bundlers take a specifier for a path.
  const specifier = relative(resolve(base), resolve(path)).replaceAll(sep, "/")
    .replace(/[%#?]/g, encodeURIComponent);
  return specifier.startsWith("../") ? specifier : `./${specifier}`;
}

/** The list as source text, which is JavaScript and TypeScript alike. */
function moduleOf(migrations: List, folder: string, base: string): string {
  const modules = listFolder(folder).sources.filter(({ form }) => form === "module");
  const imports: string[] = [];
  const entries = migrations.map((migration, index) => {
    const binding = `migration${index + 1}`;
    const path = modules.find(({ name }) => name === migration.name)?.path;
    if (path) imports.push(`import ${binding} from ${literalOf(specifierOf(path, base))};\n`);
    const fields = Object.entries(migration)
      .map(([key, value]) => `    ${key}: ${key === "run" ? binding : literalOf(value)},\n`);
    return `  {\n${fields.join("")}  },\n`;
  });
  return `${HEADER}\n${imports.join("")}\nexport default [\n${entries.join("")}];`;
}

/** In ASCII, which no shell's redirection changes, and with nothing that would end a `<script>`. */
function literalOf(value: unknown): string {
  return JSON.stringify(value).replace(/[^ -~]|<(?=[/!])/g, escaped);
}
