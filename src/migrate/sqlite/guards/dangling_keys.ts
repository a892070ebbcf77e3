import { type Entry, label } from "../../core/entry.ts";
import type { Guard } from "../../core/guard.ts";
import type { Task } from "../../core/task.ts";
import { MigrationError } from "../../error.ts";
import { foldCase } from "../../sql/tokenizer.ts";
import type { Catalogue } from "../schema/catalogue.ts";
import type { SqliteStep } from "../step.ts";
import type { Scene } from "./scene.ts";

/** One column of a foreign key. */
interface Link {
  readonly table: string;
  readonly column: string;
  readonly parent: string;
}

/** Some foreign keys, and the tables and views around them that exist, in folded case. */
interface Links {
  readonly links: readonly Link[];
  readonly tables: ReadonlySet<string>;
}

/**
 * Finds foreign keys whose parent a run drops. SQLite then fails every insert into the child, yet
 * `foreign_key_check` sees nothing while the child is empty.
 */
export class DanglingKeys implements Guard<SqliteStep> {
  /** Whether the check found any. */
  found = false;
  readonly #scene: Scene;
  readonly #start: Links;
  /** The entry that dropped each parent, by its name in folded case. */
  readonly #droppers = new Map<string, Entry>();

  private constructor(scene: Scene) {
    this.#scene = scene;
    this.#start = linksAround(scene.catalogue);
  }

  static *watch(scene: Scene): Task<DanglingKeys> {
    yield* scene.catalogue.update();
    return new DanglingKeys(scene);
  }

  *around(step: SqliteStep, work: Task<void>): Task<void> {
    if (!step.mayDropTable) return yield* work;
    const { catalogue, breaks } = this.#scene;
    const names = step.entry.opaque
      ? undefined
      : [...step.targets.values()].flatMap(({ name, renamedTo }) =>
        renamedTo ? [name, renamedTo] : name
      );
    yield* catalogue.update();
    const before = linksAround(catalogue, names);
    yield* work;
    if (names && before.links.length === 0 && !/references/i.test(step.entry.text)) return;
    yield* catalogue.update();
    const lost = newlyDangling(before, linksAround(catalogue, names))
      .filter((link) => hadParent(link, before, step));
    for (const { parent } of lost) this.#droppers.set(foldCase(parent), step.entry);
    breaks.push(...new Set(lost.map((link) => `${describe(link)}, which is dropped`)));
  }

  *check(): Task<void> {
    if (this.#droppers.size === 0) return;
    const { catalogue, refusesBreaks } = this.#scene;
    yield* catalogue.update();
    const lost = newlyDangling(this.#start, linksAround(catalogue)).flatMap((link) => {
      const entry = this.#droppers.get(foldCase(link.parent));
      return entry ? [{ entry, text: `${describe(link)}, which ${label(entry)} drops` }] : [];
    });
    this.found = lost.length > 0;
    if (!this.found || !refusesBreaks) return;
    const faults = [...new Set(lost.map(({ text }) => text))].join("; ");
    throw new MigrationError(`Cannot commit the migrations: ${faults}. ${ADVICE}`, {
      code: "foreign-key",
      index: lost[0].entry.index,
    });
  }
}

const ADVICE = "A foreign key follows its parent when that is renamed, so rebuild a table in " +
  "this order: create the new one, copy the rows, drop the old one, rename the new one. To " +
  "remove a parent for good, drop its child too or rebuild it without the key. If a later " +
  "migration mends this, let the two share a commit. The foreign keys " +
  'option "off" skips this check';

function describe({ table, parent }: Link): string {
  return `a foreign key of ${table} refers to ${parent}`;
}

/** The keys to these tables, or without names all the keys of the database. */
function linksAround(catalogue: Catalogue, names?: readonly string[]): Links {
  const keys = names?.flatMap((name) => catalogue.keysTo(name)) ??
    catalogue.all.flatMap(({ keys }) => keys);
  const near = names?.concat(keys.map(({ child }) => foldCase(child.name))).flatMap((name) =>
    catalogue.get(name) ?? []
  );
  return {
    tables: new Set(
      (near ?? catalogue.all).filter(({ type }) => type === "table" || type === "view").map((
        { name },
      ) => foldCase(name)),
    ),
    links: keys.flatMap(({ child, from, parent }) =>
      from.map((column) => ({ table: child.name, column, parent }))
    ),
  };
}

function newlyDangling(before: Links, after: Links): Link[] {
  const dangling = ({ links, tables }: Links) =>
    links.filter(({ parent }) => !tables.has(foldCase(parent)));
  // A table that only one side has may have been renamed, so all such tables count as one.
  const identify = ({ table, parent }: Link) => {
    const name = foldCase(table);
    const kept = before.tables.has(name) && after.tables.has(name);
    return JSON.stringify([kept ? name : null, foldCase(parent)]);
  };
  const old = new Set(dangling(before).map(identify));
  return dangling(after).filter((link) => !old.has(identify(link)));
}

/** Tells a parent that is gone from one that a later migration has yet to create. */
function hadParent({ table, column, parent }: Link, before: Links, step: SqliteStep): boolean {
  if (before.tables.has(foldCase(parent))) return true;
  if (step.entry.sql !== undefined) {
    return [...step.targets.values()].some(({ action, kind, name, renamedTo }) =>
      kind === "TABLE" && (action === "CREATE" ? name : renamedTo) === foldCase(parent)
    );
  }
  // A function's statements are unseen, but a rename shows in a key that has changed its parent.
  return before.links.some((old) =>
    foldCase(old.table) === foldCase(table) && foldCase(old.column) === foldCase(column) &&
    before.tables.has(foldCase(old.parent))
  );
}
