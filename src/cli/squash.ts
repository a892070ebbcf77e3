import { cpSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { downFileOf } from "../migrate/folder/down.ts";
import { readJournal, updateJournal } from "../migrate/folder/drizzle.ts";
import { listFolder } from "../migrate/folder/listing.ts";
import { type FolderEntry, readFolder } from "../migrate/folder/read.ts";
import { settingsPathOf } from "../migrate/folder/settings.ts";
import { squashFile } from "../migrate/folder/squashed.ts";
import { markedFor, MARKERS } from "../migrate/folder/tool.ts";
import type { SqlMigration } from "../migrate/mod.ts";
import { type Command, counted, UsageError } from "./command.ts";
import { FOLDER_OPTIONS, loadFolder, placeholdersOf, withTemporaryFolder } from "./folder.ts";
import { parseTarget, SQLITE_OPTIONS } from "./migration_options.ts";
import { isUnwritten } from "./placeholder.ts";
import { refusePostgres } from "./postgres_signs.ts";
import { postgresScratch } from "./squash/postgres.ts";
import { differences, type Scratch } from "./squash/scratch.ts";
import { sqliteScratch } from "./squash/sqlite.ts";

/** A time as text, or in seconds or milliseconds since 1970. */
const TIME = /\d{4}-\d\d-\d\d[ T][\d:.]+|\b[12]\d{9}(\d{3})?\b/g;

export const squashCommand: Command = {
  summary: "Replace the oldest migrations with one file that builds the same database",
  positionals: ["[folder]"],
  options: {
    "to": { value: "target", help: "The last migration to replace, by version or name" },
    "scratch": { value: "url", help: "For PostgreSQL: a server for scratch databases" },
    "keep-random": { help: "Let seeds that are random, such as ids, become fixed values" },
    "dry-run": { help: "Build and compare the databases, and change no file" },
    "no-placeholders": FOLDER_OPTIONS["no-placeholders"],
    ...SQLITE_OPTIONS,
  },

  async run(invocation) {
    const { positionals, values: { to, scratch: url }, flags } = invocation;
    if (to === undefined) {
      throw new UsageError("Missing option --to: name the last migration to replace");
    }
    const loaded = await loadFolder(positionals[0], invocation, readFolder);
    const { folder, migrations: entries, remarks } = loaded;
    const replaced = entries.slice(0, parseTarget(to, entries));
    if (!url) refusePostgres("Name a server with --scratch", folder, entries);
    const scratch = url ? postgresScratch(url, invocation) : sqliteScratch(invocation);

    const list = runnable(replaced, scratch);
    const [before, again] = [await scratch.build(list), await scratch.build(list)];
    const random = differences(before, again, TIME).join(", ");
    if (random && !flags.has("keep-random")) {
      throw cannotSquash(
        `the ${random} are random, and every new database would get the same ones. If none of ` +
          "them is a secret, add --keep-random. Otherwise choose an earlier --to",
      );
    }
    const change = planChange(folder, replaced, squashFile(replaced, before.sql, scratch.dialect));
    const rewritten = await withTemporaryFolder(`the squashed ${folder}`, (copy) => {
      cpSync(folder, copy, { recursive: true, dereference: true });
      change.applyTo(copy);
      return readFolder(copy, { placeholders: placeholdersOf(invocation) });
    });
    const moved = rewritten.find(({ name }, at) => name !== entries[at]?.name);
    if (moved) {
      throw cannotSquash(`${moved.name} would then run in another place. Move that file away`);
    }
    const after = await scratch.build(runnable(rewritten.slice(0, replaced.length), scratch));
    const lost = differences(before, after).join(", ");
    if (lost) {
      throw cannotSquash(`one file would not build the same ${lost}. Choose an earlier --to`);
    }

    const dryRun = flags.has("dry-run"), names = replaced.map(({ name }) => name);
    if (!dryRun) change.applyTo(folder);
    const warnings = differences(before, again).map((part) =>
      `The ${part} differ from run to run, and the file holds those of one run`
    );
    const what = `${counted(names.length, "migration")} into ${change.path}`;
    const lines = [
      ...warnings.map((warning) => `Warning: ${warning}.`),
      `${dryRun ? "Would squash" : "Squashed"} ${what}.`,
      "On a scratch database it built the same schema and rows.",
    ];
    const json = { path: change.path, squashed: names, deleted: change.deleted, warnings, dryRun };
    return { lines, json: { ...json, ...remarks } };
  },
};

function cannotSquash(reason: string): Error {
  return new Error(`Cannot squash: ${reason}`);
}

/** The entries as a list to run, without Flyway's repeatables. Refuses what a file cannot hold. */
function runnable(entries: readonly FolderEntry[], scratch: Scratch): SqlMigration[] {
  if (entries.length < 2) throw new UsageError("Cannot squash fewer than two migrations");
  const { name, origin: { squashedInto = name } = {} } = entries.at(-1)!;
  if (squashedInto !== name) throw cannotSquash(`${name} is already part of ${squashedInto}`);
  return entries.map((entry) => {
    const refuse = (reason: string) =>
      cannotSquash(`${entry.name} ${reason}. Choose a --to before it`);
    if (!("sql" in entry)) throw refuse("is a function, which may do what SQL cannot hold");
    if (isUnwritten(entry)) throw refuse("has no SQL yet");
    if (entry.origin?.refusal) {
      throw refuse("needs values or settings that differ between databases");
    }
    const reason = scratch.cannotHold?.(entry.sql);
    if (reason) throw refuse(reason);
    return { ...entry, origin: { ...entry.origin, repeatables: undefined } };
  });
}

/** The last file takes the text, which keeps its place in any tool's order. The others go. */
function planChange(folder: string, replaced: readonly FolderEntry[], text: string) {
  const listing = listFolder(folder), names = replaced.map(({ name }) => name);
  const sources = listing.sources.filter(({ name }) => names.includes(name));
  const last = sources.at(-1)!;
  const deleted = sources.flatMap((source) => {
    if (source !== last && source.form === "folder") return dirname(source.path);
    const own = [settingsPathOf(source), downFileOf(folder, source, listing)];
    return [source === last ? undefined : source.path, ...own].filter((path) => path !== undefined);
  });
  const journal = readJournal(folder), later = listing.sources.slice(sources.length);
  const listed = [last, ...later.filter(({ name }) => journal?.has(name))].map(({ name }) => name);
  const tool = markedFor(last.path), marker = tool ? `${MARKERS[tool].up}\n` : "";
  return {
    path: last.path,
    deleted,
    applyTo(root: string): void {
      const within = (path: string) => join(root, relative(folder, path));
      // A rename replaces the file whole, and does not write through a link.
      writeFileSync(`${within(last.path)}.tmp`, marker + text);
      renameSync(`${within(last.path)}.tmp`, within(last.path));
      for (const path of deleted) rmSync(within(path), { recursive: true });
      updateJournal(root, listed);
    },
  };
}
