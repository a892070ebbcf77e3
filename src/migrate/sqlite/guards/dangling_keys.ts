import { type Entry, label } from "../../core/entry.ts";
import type { Task } from "../../core/task.ts";
import { foldCase } from "../../sql/tokenizer.ts";
import { makesTable } from "../change.ts";
import type { Catalogue, ForeignKey } from "../schema/catalogue.ts";
import { keyError, TO_SKIP } from "../schema/orphans.ts";
import type { SqliteStep } from "../step.ts";
import type { GuardContext, SqliteGuard } from "./mod.ts";

/** Some foreign keys, and the tables and views around them that exist, in folded case. */
interface Keys {
  readonly keys: readonly ForeignKey[];
  readonly tables: ReadonlySet<string>;
}

/**
 * Finds foreign keys whose parent a run drops. SQLite then fails every insert into the child, yet
 * `foreign_key_check` sees nothing while the child is empty.
 */
export function* refuseDanglingKeys(
  context: GuardContext,
): Task<SqliteGuard & { found: boolean }> {
  const { catalogue, breaks, reporter } = context;
  const start = yield* keysAround(catalogue);
  /** The entry that dropped each parent, by its name in folded case. */
  const droppers = new Map<string, Entry>();
  return {
    found: false,
    *around(step, work) {
      if (!step.mayDropTable) return yield* work;
      const changed = step.changes.flatMap(({ name, renamedTo }) => [name, renamedTo ?? name]);
      const names = step.entry.opaque ? undefined : [...new Set(changed)];
      const before = yield* keysAround(catalogue, names);
      yield* work;
      if (names && before.keys.length === 0 && !/references/i.test(step.entry.text)) return;
      const lost = newlyDangling(before, yield* keysAround(catalogue, names))
        .filter((key) => hadParent(key, before, step));
      for (const { parent } of lost) droppers.set(foldCase(parent), step.entry);
      breaks.push(...new Set(lost.map((key) => `${describe(key)}, which is dropped`)));
    },
    *check() {
      if (droppers.size === 0) return;
      const lost = newlyDangling(start, yield* keysAround(catalogue)).flatMap((key) => {
        const entry = droppers.get(foldCase(key.parent));
        return entry ? [{ entry, text: `${describe(key)}, which ${label(entry)} drops` }] : [];
      });
      this.found = lost.length > 0;
      if (!this.found || reporter) return;
      const faults = [...new Set(lost.map(({ text }) => text))].join("; ");
      throw keyError(`${faults}. ${DANGLING_ADVICE}. ${TO_SKIP}`, lost[0].entry);
    },
  };
}

export const DANGLING_ADVICE = "A foreign key follows its parent when that is renamed, so " +
  "rebuild a table in this order: create the new one, copy the rows, drop the old one, rename " +
  "the new one. To remove a parent for good, drop its child too or rebuild it without the key. " +
  "If a later migration mends this, let the two share a commit";

function describe({ child, parent }: ForeignKey): string {
  return `a foreign key of ${child.name} refers to ${parent}`;
}

/** The keys to these tables, or without names all the keys of the database. */
function* keysAround(catalogue: Catalogue, names?: readonly string[]): Task<Keys> {
  yield* catalogue.update();
  const near = names?.flatMap((name) => catalogue.get(name) ?? []) ?? catalogue.all;
  const keys = names?.flatMap((name) => catalogue.keysTo(name)) ?? near.flatMap(({ keys }) => keys);
  const tables = [...near, ...keys.map(({ child }) => child)].filter(({ type }) =>
    type === "table" || type === "view"
  );
  return { keys, tables: new Set(tables.map(({ name }) => foldCase(name))) };
}

function newlyDangling(before: Keys, after: Keys): ForeignKey[] {
  const dangling = ({ keys, tables }: Keys) =>
    keys.filter((it) => !tables.has(foldCase(it.parent)));
  // A table that only one side has may have been renamed, so all such tables count as one.
  const identify = ({ child, parent }: ForeignKey) => {
    const name = foldCase(child.name), kept = before.tables.has(name) && after.tables.has(name);
    return JSON.stringify([kept ? name : null, foldCase(parent)]);
  };
  const old = new Set(dangling(before).map(identify));
  return dangling(after).filter((key) => !old.has(identify(key)));
}

/** Tells a parent that is gone from one that a later migration has yet to create. */
function hadParent(key: ForeignKey, before: Keys, { entry, changes }: SqliteStep): boolean {
  const parent = foldCase(key.parent);
  if (before.tables.has(parent) || changes.some((it) => makesTable(it, parent))) return true;
  // A function's statements are unseen, but a rename shows in a key that has changed its parent.
  const identify = ({ child, from }: ForeignKey) => foldCase([child.name, ...from].join());
  return entry.opaque &&
    before.keys.some((old) =>
      identify(old) === identify(key) && before.tables.has(foldCase(old.parent))
    );
}
