import { type Entry, label } from "../../core/entry.ts";
import { makesTable } from "../change.ts";
import type { Catalogue } from "../schema/catalogue.ts";
import type { ForeignKey } from "../schema/definition.ts";
import { keyError, TO_SKIP } from "../schema/orphans.ts";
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
export function refuseDanglingKeys({ catalogue, found, reporter }: SchemaContext): SqliteGuard {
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
      const lost = newlyDangling(start, keysAround(catalogue)).filter((it) =>
        droppers.has(it.parent)
      );
      found.danglingKeys = lost.length > 0;
      if (lost.length === 0 || reporter) return;
      const dropperOf = ({ parent }: ForeignKey) => droppers.get(parent)!;
      const faults = new Set(
        lost.map((it) => `${describe(it)}, which ${label(dropperOf(it))} drops`),
      );
      throw keyError(`${[...faults].join("; ")}. ${ADVICE}. ${TO_SKIP}`, dropperOf(lost[0]));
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
  if (before.tables.has(key.parent) || changes.some((it) => makesTable(it, key.parent))) {
    return true;
  }
  // A function's statements are unseen, but a rename shows in a key that has changed its parent.
  const isSame = ({ child, from }: ForeignKey) =>
    child === key.child && `${from}` === `${key.from}`;
  return entry.opaque && before.keys.some((old) => isSame(old) && before.tables.has(old.parent));
}
