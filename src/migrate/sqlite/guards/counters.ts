import { execute, executeAll, queryRows } from "../../core/connection.ts";
import type { Task } from "../../core/task.ts";
import { quoteText } from "../../sql/names.ts";
import { foldCase, tokensOf } from "../../sql/tokenizer.ts";
import type { Change } from "../change.ts";
import { SCRATCH } from "../schema/catalogue.ts";
import type { SqliteStep } from "../step.ts";
import type { SchemaContext, SqliteGuard } from "./mod.ts";

const COUNTERS = "main.sqlite_sequence";

/**
 * Keeps the counter of an `AUTOINCREMENT` table through a rebuild. The new table would count from
 * the highest id that was copied, and so give out again those of rows that had been deleted.
 */
export function keepCounters({ connection, catalogue }: SchemaContext): SqliteGuard {
  /** SQL for each table's old counter. That waits in a row of its own, since D1 cannot read it. */
  const saved = new Map<string, string>();
  let rows = 0;

  function* save(table: string): Task<void> {
    yield* catalogue.update();
    if (!isCounted(table)) return;
    const row = `'${SCRATCH}${rows++}'`;
    const sql = `INSERT INTO ${COUNTERS} SELECT ${row}, seq FROM ${COUNTERS} WHERE ${named(table)}`;
    yield* execute(connection, sql);
    saved.set(table, `(SELECT seq FROM ${COUNTERS} WHERE name = ${row})`);
  }

  /** Makes a table's counter at least `least`, which is SQL. */
  function* raise(table: string, least: string): Task<void> {
    yield* catalogue.update();
    if (!isCounted(table)) return;
    yield* executeAll(connection, [
      `DELETE FROM ${COUNTERS} WHERE ${named(table)} AND seq < ${least}`,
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
      if (rows > 0) {
        yield* execute(connection, `DELETE FROM ${COUNTERS} WHERE name GLOB '${SCRATCH}*'`);
      }
      saved.clear();
      rows = 0;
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
