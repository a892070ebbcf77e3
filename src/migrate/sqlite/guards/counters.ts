import { executeAll, queryRows } from "../../core/connection.ts";
import type { Entry } from "../../core/entry.ts";
import type { Task } from "../../core/task.ts";
import { quoteText } from "../../sql/names.ts";
import { foldCase, tokensOf } from "../../sql/tokenizer.ts";
import { type Change, makesTable, removesTable } from "../change.ts";
import type { SqliteStep } from "../step.ts";
import type { GuardContext, SqliteGuard } from "./mod.ts";

/** By table, in folded case. As text, because a counter has 64 bits. */
type Counters = Map<string, string>;

/**
 * Keeps the counter of an `AUTOINCREMENT` table through a rebuild. The new table would count from
 * the highest id that was copied, and so give out again those of rows that had been deleted.
 */
export function keepCounters({ connection, catalogue }: GuardContext): SqliteGuard {
  const kept: Counters = new Map();

  function* read(): Task<Counters> {
    yield* catalogue.update();
    if (!catalogue.get("SQLITE_SEQUENCE")) return new Map();
    const sql =
      "SELECT name, CAST(CAST(seq AS INTEGER) AS TEXT) AS counter FROM main.sqlite_sequence";
    const rows = yield* queryRows<string[]>(connection, sql);
    return new Map(rows.map(([name, counter]) => [foldCase(name), counter ?? "0"]));
  }

  function* raise(old: Counters): Task<void> {
    const now = yield* read();
    const lowered = [...old].filter(([id, counter]) => BigInt(now.get(id) ?? 0) < BigInt(counter));
    const statements = lowered.flatMap(([id, counter]) => {
      const table = catalogue.get(id);
      if (!table?.sql || !tokensOf(table.sql, "sqlite").includes("AUTOINCREMENT")) return [];
      const name = quoteText(table.name);
      return now.has(id)
        ? `UPDATE main.sqlite_sequence SET seq = ${counter} WHERE name = ${name}`
        : `INSERT INTO main.sqlite_sequence (name, seq) VALUES (${name}, ${counter})`;
    });
    yield* executeAll(connection, statements);
  }

  return {
    *around({ entry }, work) {
      kept.clear();
      if (!entry.opaque || setsCounters(entry)) return yield* work;
      const before = yield* read();
      if (before.size === 0) return yield* work;
      const { reloads, changes: { length: mark } } = catalogue;
      // The newest table can be made again just as it was, which the catalogue cannot see.
      const newest = catalogue.all.findLast(({ type }) => type === "table")!;
      yield* work;
      yield* catalogue.update();
      if (catalogue.reloads === reloads) return;
      const changed = new Set([foldCase(newest.name), ...catalogue.changes.slice(mark)]);
      yield* raise(new Map([...before].filter(([id]) => changed.has(id))));
    },
    *aroundStatement(step, statement, work) {
      const change = step.changeOf(statement);
      if (change === undefined) return yield* work;
      if (isRebuilt(change, step)) {
        const counter = (yield* read()).get(change.name);
        if (counter !== undefined) kept.set(change.name, counter);
      }
      yield* work;
      const name = refilledBy(change);
      if (!kept.has(name)) return;
      yield* raise(new Map([[name, kept.get(name)!]]));
      kept.delete(name);
    },
  };
}

function setsCounters({ text }: Entry): boolean {
  return /sqlite_sequence/i.test(text.replace(/--.*/g, ""));
}

/** Whether a statement takes away a table whose name a later one gives to another. */
export function isRebuilt(change: Change, step: SqliteStep): boolean {
  return removesTable(change) && !setsCounters(step.entry) &&
    step.changes.some((later) => later.offset > change.offset && makesTable(later, change.name));
}

/** The table that this may fill in a rebuild. One that gets no rows from another starts afresh. */
export function refilledBy({ action, name, text, renamedTo }: Change): string {
  return action === "INSERT" && /\bSELECT\b/i.test(text) ? name : renamedTo ?? "";
}
