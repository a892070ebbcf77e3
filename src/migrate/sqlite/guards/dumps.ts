import { queryRows } from "../../core/connection.ts";
import { type Engine, HISTORY_COLUMNS, HISTORY_TABLE } from "../../core/engine.ts";
import { namePattern } from "../../sql/names.ts";
import type { SqliteStep } from "../step.ts";
import type { SqliteGuard } from "./mod.ts";

/** SQLite makes these itself, and refuses to be told to. */
const INTERNAL = /^CREATE TABLE sqlite_(sequence|stat\d)\(/;
/** As a virtual table's own tables are printed. A defensive connection refuses even to skip them. */
const SHADOW = /^CREATE TABLE IF NOT EXISTS ('(?:''|[^'])+')\(/;

/**
 * Lets the output of `.schema` or `.dump` be a migration. That of a migrated database creates its
 * history too, and fills it with rows that are not this list's.
 */
export function skipDumpedTables({ connection, settings, makeHistory }: Engine): SqliteGuard {
  const history = settings.historyTable?.name ?? HISTORY_TABLE;
  const table = `${namePattern(history.replaceAll('"', '""'))}"? ?`;
  const columns = HISTORY_COLUMNS.replace(/[()]/g, "\\$&");
  const creates = new RegExp(`^CREATE TABLE (IF NOT EXISTS )?${table}${columns}`);
  const fills = new RegExp(`^INSERT INTO ${table}VALUES\\(`);
  let dump: SqliteStep | undefined;
  return {
    *aroundStatement(step, { text }, work) {
      if (creates.test(text)) {
        dump = step;
        return yield* makeHistory();
      }
      if (INTERNAL.test(text) || (step === dump && fills.test(text))) return;
      const shadow = SHADOW.exec(text)?.[1];
      const sql = `SELECT 1 FROM main.sqlite_master WHERE type = 'table' AND name = ${shadow}`;
      if (!shadow || (yield* queryRows(connection, sql)).length === 0) yield* work;
    },
  };
}
