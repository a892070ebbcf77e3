import { executeAll, queryRows, queryValue } from "../../core/connection.ts";
import type { Task } from "../../core/task.ts";
import { quoteText } from "../../sql/names.ts";
import { foldCase, tokensOf } from "../../sql/tokenizer.ts";
import type { Change } from "../change.ts";
import type { SqliteStep } from "../step.ts";
import type { SchemaContext, SqliteGuard } from "./mod.ts";

const COUNTERS = "main.sqlite_sequence";

/**
 * Keeps the counter of an `AUTOINCREMENT` table through a rebuild. The new table would count from
 * the highest id that was copied, and so give out again those of rows that had been deleted.
 * `remember` gives SQL for the value that a query has at that point, which D1 cannot stop to read.
 */
export function keepCounters(
  { connection, catalogue }: SchemaContext,
  remember = (query: string) => queryValue(connection, `SELECT quote((${query})) AS value`),
): SqliteGuard {
  /** SQL for each table's old counter. */
  const saved = new Map<string, string>();

  function* save(table: string): Task<void> {
    yield* catalogue.update();
    if (!isCounted(table)) return;
    const sql = `SELECT CAST(seq AS INTEGER) FROM ${COUNTERS} WHERE ${named(table)}`;
    saved.set(table, String(yield* remember(sql)));
  }

  /** Makes a table's counter at least `least`, which is SQL. An update keeps `last_insert_rowid()`. */
  function* raise(table: string, least: string): Task<void> {
    yield* catalogue.update();
    if (!isCounted(table)) return;
    yield* executeAll(connection, [
      `UPDATE ${COUNTERS} SET seq = ${least} WHERE ${named(table)} AND seq < ${least}`,
      `INSERT INTO ${COUNTERS} SELECT name, ${least} FROM main.sqlite_master WHERE type = 'table'
        AND ${named(table)} AND ${least} > 0 AND name NOT IN (SELECT name FROM ${COUNTERS})`,
    ]);
  }

  function* aroundFunction(work: Task<void>): Task<void> {
    // As text, because a counter has 64 bits.
    const sql = `SELECT name, quote(CAST(seq AS INTEGER)) AS counter FROM ${COUNTERS}`;
    const before = yield* queryRows<string[]>(connection, sql), { readings } = catalogue;
    // The newest table can be made again just as it was, which the catalogue cannot see.
    const newest = catalogue.all.findLast(({ type }) => type === "table")!.name;
    yield* work;
    if (catalogue.readings === readings) return;
    const changed = new Set([newest, ...catalogue.changedByStep]);
    for (const [name, counter] of before) {
      if (changed.has(foldCase(name))) yield* raise(foldCase(name), counter);
    }
  }

  const isCounted = (table: string) =>
    tokensOf(catalogue.get(table)?.sql ?? "", "sqlite").includes("AUTOINCREMENT");

  return {
    *around(step, work) {
      const isUnseen = step.entry.opaque && catalogue.get("SQLITE_SEQUENCE") && !setsCounters(step);
      yield* isUnseen ? aroundFunction(work) : work;
      saved.clear();
    },
    *aroundStatement(step, statement, work) {
      const change = step.changeOf(statement);
      if (change === undefined) return yield* work;
      if (step.rebuilds(change) && !setsCounters(step)) yield* save(change.name);
      yield* work;
      const table = refilledBy(change), counter = saved.get(table);
      if (saved.delete(table)) yield* raise(table, counter!);
    },
  };
}

function named(table: string): string {
  return `name = ${quoteText(table)} COLLATE NOCASE`;
}

function setsCounters({ entry }: SqliteStep): boolean {
  return /sqlite_sequence/i.test(entry.text.replace(/--.*/g, ""));
}

/** The table that this may fill in a rebuild. One that gets no rows from another starts afresh. */
function refilledBy({ action, name, text, renamedTo }: Change): string {
  return action === "INSERT" && /\bSELECT\b/i.test(text) ? name : renamedTo ?? "";
}
