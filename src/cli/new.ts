import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { addToJournal } from "../migrate/folder/drizzle.ts";
import { readFolder } from "../migrate/folder/entries.ts";
import { readText, visibleItems } from "../migrate/folder/files.ts";
import { listFolder } from "../migrate/folder/listing.ts";
import { nextMigration } from "../migrate/folder/next.ts";
import { numberOf } from "../migrate/folder/numbers.ts";
import { type Command, type Invocation, UsageError } from "./command.ts";
import { POSTGRES_SCHEME } from "./database/location.ts";
import { DEFAULT_FOLDER, refuseUrl } from "./folder.ts";
import { NO_CODE_YET, PLACEHOLDER } from "./placeholder.ts";
import { signOfPostgres } from "./postgres_signs.ts";

// Without the name, which could read as a down marker.
const SQL_TEMPLATES = {
  plain: `${PLACEHOLDER}\n`,
  goose: `-- +goose Up\n${PLACEHOLDER}\n\n-- +goose Down\n`,
  dbmate: `-- migrate:up\n${PLACEHOLDER}\n\n-- migrate:down\n`,
};

// It throws, because code that is added to an applied migration never runs.
const UNWRITTEN = `throw new Error("${NO_CODE_YET}");`;
const SQLITE_MODULE = `import type { DatabaseSync } from "node:sqlite";

export default function (db: DatabaseSync): void {
  // db.prepare("UPDATE pet SET name = ? WHERE id = ?").run("Rex", 1);
  ${UNWRITTEN}
}
`;
const POSTGRES_MODULE = `import type { ClientBase } from "pg";

export default async function (db: ClientBase): Promise<void> {
  // await db.query("UPDATE pet SET name = $1 WHERE id = $2", ["Rex", 1]);
  ${UNWRITTEN}
}
`;

export const newCommand: Command = {
  summary: "Create the next migration, in the folder's own style",
  positionals: ["<name>", "[folder]"],
  options: { ts: { help: "Write a TypeScript function in place of SQL" } },
  notes: 'A name of several words needs quotes: evolvebox new "add age".',

  run({ positionals: [title, folder = DEFAULT_FOLDER], flags, variable, notice }) {
    const name = title.normalize().trim().replace(/\s+/g, "_");
    if (!/^[\p{L}\p{N}][\p{L}\p{M}\p{N}_-]*$/u.test(name)) {
      throw new UsageError(`Cannot name a migration "${title}": use letters, digits, _ and -`);
    }
    refuseUrl(folder);
    refuseUnquotedName(title, folder);
    const next = nextMigration(folder, name, flags.has("ts") ? "ts" : "sql");
    const path = flags.has("ts") && isCommonJs(folder)
      ? next.path.replace(/ts$/, "mts")
      : next.path;
    const text = !flags.has("ts")
      ? SQL_TEMPLATES[next.markers ?? "plain"]
      : isForPostgres(folder, variable)
      ? POSTGRES_MODULE
      : SQLITE_MODULE;

    const isNew = !existsSync(folder);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text, { flag: "wx" });
    addToJournal(folder, listFolder(folder).sources.map(({ name }) => name));
    if (isNew) notice(`Created the folder ${folder}`);
    return { lines: [path], json: { path } };
  },
};

/** In `new add age`, the second word is far more often the rest of the name than a folder. */
function refuseUnquotedName(title: string, folder: string): void {
  if (/[./\\]/.test(folder) || folder === DEFAULT_FOLDER || !existsSync(DEFAULT_FOLDER)) return;
  if (existsSync(folder)) {
    const items = visibleItems(folder);
    if (items.length === 0 || items.some((item) => numberOf(item))) return;
  }
  throw new UsageError(
    `Cannot start a second folder, ${folder}, beside ${DEFAULT_FOLDER}. For a name of two ` +
      `words, write "${title} ${folder}" in quotes. For a new folder, write ./${folder}`,
  );
}

function isForPostgres(folder: string, variable: Invocation["variable"]): boolean {
  try {
    const url = variable("DATABASE_URL");
    if (url !== undefined) return POSTGRES_SCHEME.test(url.trim());
  } catch (error) {
    // A guess at a type is not worth Deno's --allow-env.
    if ((error as Error).name !== "NotCapable") throw error;
  }
  return existsSync(folder) && signOfPostgres(folder, readFolder(folder)) !== undefined;
}

/** Whether Node would refuse `export` in a `.ts` file there. It takes it in any `.mts` file. */
function isCommonJs(folder: string): boolean {
  const manifest = join(folder, "package.json");
  if (existsSync(manifest)) return /"type"\s*:\s*"commonjs"/.test(readText(manifest));
  const parent = resolve(folder, "..");
  return parent !== resolve(folder) && isCommonJs(parent);
}
