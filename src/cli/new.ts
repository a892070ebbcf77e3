import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { updateJournal } from "../migrate/folder/drizzle.ts";
import { readText, visibleItems } from "../migrate/folder/files.ts";
import { listFolder } from "../migrate/folder/listing.ts";
import { type Next, nextMigration } from "../migrate/folder/next.ts";
import { numberOf } from "../migrate/folder/numbers.ts";
import { readFolder } from "../migrate/folder/read.ts";
import { MARKERS } from "../migrate/folder/tool.ts";
import { migrate } from "../migrate/mod.ts";
import { type Command, type Invocation, UsageError } from "./command.ts";
import { POSTGRES_SCHEME } from "./database/location.ts";
import { IN_MEMORY, withDatabase } from "./database/sqlite_file.ts";
import { DEFAULT_FOLDER, FOLDER_OPTIONS, folderPath, loadFolder } from "./folder.ts";
import { SQLITE_OPTIONS } from "./migration_options.ts";
import { NO_CODE_YET, PLACEHOLDER } from "./placeholder.ts";
import { refusePostgres, signOfPostgres } from "./postgres_signs.ts";
import { rebuildSql } from "./rebuild.ts";

// It throws, because code that is added to an applied migration never runs.
const UNWRITTEN = `throw new Error("${NO_CODE_YET}");`;
const MODULES = {
  sqlite: {
    head: 'import type { DatabaseSync } from "node:sqlite";',
    signature: (name: string) => `function ${name}(db: DatabaseSync): void`,
    example: 'db.prepare("UPDATE pet SET name = ? WHERE id = ?").run("Rex", 1);',
  },
  postgres: {
    head: 'import type { ClientBase } from "pg";',
    signature: (name: string) => `async function ${name}(db: ClientBase): Promise<void>`,
    example: 'await db.query("UPDATE pet SET name = $1 WHERE id = $2", ["Rex", 1]);',
  },
};
const DOWN_PLACEHOLDER = "-- Write the SQL that undoes the migration here.";

export const newCommand: Command = {
  summary: "Create the next migration, in the folder's own style",
  positionals: ["<name>", "[folder]"],
  options: {
    ts: { help: "Write a TypeScript function in place of SQL" },
    down: { help: "Also write a down section or a down file, for rollback and redo" },
    timestamp: { help: "Number it by the time. Later migrations follow suit" },
    rebuild: { value: "table", help: "Write SQLite's rebuild of this table, ready to edit" },
    ...SQLITE_OPTIONS,
    ...FOLDER_OPTIONS,
  },
  notes: 'A name of several words needs quotes: evolvebox new "add age".',

  async run(invocation) {
    const { positionals: [title, argument], values, flags, notice } = invocation;
    const name = title.normalize().trim().replace(/\s+/g, "_");
    if (!/^[\p{L}\p{N}][\p{L}\p{M}\p{N}_-]*$/u.test(name)) {
      throw new UsageError(`Cannot name a migration "${title}": use letters, digits, _ and -`);
    }
    if (flags.has("ts") && values.rebuild !== undefined) {
      throw new UsageError("Cannot use --rebuild with --ts: a rebuild is written in SQL");
    }
    const folder = folderPath(argument);
    refuseUnquotedName(title, folder);
    const withDown = flags.has("down"), byTime = flags.has("timestamp");
    const extension = flags.has("ts") ? "ts" : "sql";
    const next = nextMigration(folder, name, { extension, byTime, withDown });
    const files = flags.has("ts")
      ? [moduleFile(next, folder, invocation)]
      : sqlFiles(next, withDown, await rebuildOf(folder, invocation));

    const isNew = !existsSync(folder);
    mkdirSync(dirname(next.path), { recursive: true });
    for (const { path, text } of files) writeFileSync(path, text, { flag: "wx" });
    updateJournal(folder, listFolder(folder).sources.map(({ name }) => name));
    if (isNew) notice(`Created the folder ${folder}`);
    const [path, downPath] = files.map(({ path }) => path);
    return { lines: files.map(({ path }) => path), json: { path, ...downPath && { downPath } } };
  },
};

/** No comment has the migration's name, which could read as a down marker. A rebuild undoes itself. */
function sqlFiles({ path, markers, downPath }: Next, withDown: boolean, rebuild?: string) {
  const up = `${rebuild ?? PLACEHOLDER}\n`;
  const undo = withDown ? `${rebuild?.replace(/^-- Change.*\n/m, "") ?? DOWN_PLACEHOLDER}\n` : "";
  if (downPath) return [{ path, text: up }, { path: downPath, text: undo }];
  const tool = markers && MARKERS[markers];
  return [{ path, text: tool ? `${tool.up}\n${up}\n${tool.down}\n${undo}` : up }];
}

function moduleFile({ path }: Next, folder: string, { variable, flags }: Invocation) {
  const { head, signature, example } =
    MODULES[isForPostgres(folder, variable) ? "postgres" : "sqlite"];
  const up = `export default ${signature("")} {\n  // ${example}\n  ${UNWRITTEN}\n}\n`;
  const down = flags.has("down") ? `\nexport ${signature("down")} {\n  ${UNWRITTEN}\n}\n` : "";
  return {
    path: isCommonJs(folder) ? path.replace(/ts$/, "mts") : path,
    text: `${head}\n\n${up}${down}`,
  };
}

/** The rebuild that `--rebuild` asks for, of the table as the folder leaves it. */
async function rebuildOf(folder: string, invocation: Invocation): Promise<string | undefined> {
  const table = invocation.values.rebuild;
  if (table === undefined) return undefined;
  const { migrations } = await loadFolder(folder, invocation);
  refusePostgres("It needs no rebuild: use ALTER TABLE", folder, migrations);
  return await withDatabase(IN_MEMORY, invocation, (db) => {
    migrate(db, migrations);
    return rebuildSql(db, table);
  });
}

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
