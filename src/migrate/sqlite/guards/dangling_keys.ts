import { type Entry, label } from "../../core/entry.ts";
import { makesTable } from "../change.ts";
import type { Catalogue } from "../schema/catalogue.ts";
import type { ForeignKey } from "../schema/definition.ts";
import { keyError } from "../schema/orphans.ts";
import type { SqliteStep } from "../step.ts";
import type { SchemaContext, SqliteGuard } from "./mod.ts";

const ADVICE = "A foreign key follows its parent when that is renamed, so rebuild a table in " +
  "this order: create the new one, copy the rows, drop the old one, rename the new one. To " +
  "remove a parent for good, drop its child too or rebuild it without the key. If a later " +
  "migration mends this, let the two share a commit";

/** Some foreign keys, and the tables and views around them that exist. */
interface Keys {
  readonly keys: readonly ForeignKey[];
  readonly tables: ReadonlySet<string>;
}

/**
 * Finds foreign keys whose parent a run drops. SQLite then fails every insert into the child, yet
 * `foreign_key_check` sees nothing while the child is empty.
 */
export function refuseDanglingKeys(context: SchemaContext, wayOut = ""): SqliteGuard {
  const { catalogue, found, reporter } = context;
  const start = keysAround(catalogue);
  /** The entry that dropped each parent. */
  const droppers = new Map<string, Entry>();
  const describe = ({ child, parentLabel }: ForeignKey) =>
    `a foreign key of ${catalogue.get(child)!.label} refers to ${parentLabel}`;
  return {
    *around(step, work) {
      if (!step.mayDropTable) return yield* work;
      const before = keysAround(catalogue, step.tables);
      yield* work;
      const lost = newlyDangling(before, keysAround(catalogue, step.tables))
        .filter((key) => hadParent(key, before, step));
      for (const { parent } of lost) droppers.set(parent, step.entry);
      found.breaks.push(...new Set(lost.map((key) => `${describe(key)}, which is dropped`)));
    },
    // deno-lint-ignore require-yield
    *check() {
      const dangling = newlyDangling(start, keysAround(catalogue));
      const lost = dangling.filter(({ parent }) => droppers.has(parent));
      found.danglingKeys = lost.length > 0;
      if (lost.length === 0 || reporter) return;
      const entries = lost.map(({ parent }) => droppers.get(parent)!);
      const faults = lost.map((key, at) => `${describe(key)}, which ${label(entries[at])} drops`);
      throw keyError(`${[...new Set(faults)].join("; ")}. ${ADVICE}${wayOut}`, entries[0]);
    },
  };
}

/** The keys to these tables, or without names all the keys of the database. */
function keysAround(catalogue: Catalogue, names?: readonly string[]): Keys {
  const near = names ? catalogue.among(names) : catalogue.all;
  const keys = names?.flatMap((name) => catalogue.keysTo(name)) ?? near.flatMap(({ keys }) => keys);
  const tables = near.flatMap(({ type, name }) => type === "table" || type === "view" ? name : []);
  return { keys, tables: new Set([...tables, ...keys.map(({ child }) => child)]) };
}

function newlyDangling(before: Keys, after: Keys): ForeignKey[] {
  const dangling = ({ keys, tables }: Keys) => keys.filter(({ parent }) => !tables.has(parent));
  // A table that only one side has may have been renamed, so all such tables count as one.
  const identify = ({ child, parent }: ForeignKey) =>
    JSON.stringify([before.tables.has(child) && after.tables.has(child) ? child : null, parent]);
  const old = new Set(dangling(before).map(identify));
  return dangling(after).filter((key) => !old.has(identify(key)));
}

/** Tells a parent that is gone from one that a later migration has yet to create. */
function hadParent(key: ForeignKey, before: Keys, { entry, changes }: SqliteStep): boolean {
  const { child, parent, from } = key;
  if (before.tables.has(parent) || changes.some((it) => makesTable(it, parent))) return true;
  // A function's statements are unseen, but a rename shows in a key that has changed its parent.
  const same = before.keys.filter((old) => old.child === child && `${old.from}` === `${from}`);
  return entry.opaque && same.some((old) => before.tables.has(old.parent));
}
