import { execute, queryValue } from "../../core/connection.ts";
import type { Entry } from "../../core/entry.ts";
import { entryError } from "../../core/failure.ts";
import type { Task } from "../../core/task.ts";
import { mentions } from "../../sql/names.ts";
import { nameOf, quoteName, tokensOf } from "../../sql/tokenizer.ts";
import { type Change, copiesFrom, namesIn, removesTable } from "../change.ts";
import { isBody } from "../schema/bodies.ts";
import { type Catalogue, isVirtual, type SchemaObject, SCRATCH } from "../schema/catalogue.ts";
import { type Column, readRelations } from "../schema/relations.ts";
import type { SqliteStep } from "../step.ts";
import { acceptsBreaks } from "./compatibility.ts";
import type { GuardContext, SqliteGuard } from "./mod.ts";

/**
 * A rebuild numbers the rows afresh unless it copies their rowids. A full-text index, or any other
 * table that holds those, would then point at the wrong rows.
 */
export function refuseMovedRowIds({ connection, catalogue, steps }: GuardContext): SqliteGuard {
  /** The checks that wait for a table to exist again, by its name. */
  const waiting = new Map<string, Task<void>>();
  let copies = 0;

  function* columnsOf(name: string): Task<Column[]> {
    const relation = (yield* readRelations(catalogue, [name])).get(name);
    return [...relation?.columns.values() ?? []];
  }

  /** Copies aside each row's id, and the columns by which the row can be recognised. */
  function* watch(step: SqliteStep, name: string): Task<void> {
    const table = catalogue.get(name);
    if (!hasRowIds(table) || waiting.has(name) || acceptsBreaks(step.entry)) return;
    const holders = holdersOf(catalogue, name);
    const copy = copyOf(name, step);
    if (holders.length === 0 && copy === undefined) return;
    const all = yield* columnsOf(name), id = all.find((it) => it.rowId)?.name;
    const dropsId = id && copy && !copy.text.includes("*") && !namesIn(copy.text).has(id);
    if (dropsId && !namesRowId(copy.text)) holders.push(...holdersOf(catalogue, name, id));
    const stale = leftStale(holders, name, steps.slice(steps.indexOf(step)));
    if (stale.length === 0) return;
    const others = all.filter((it) => !it.rowId), key = others.filter((it) => it.primary > 0);
    const columns = (key.length > 0 ? key : others).map((it) => quoteName(it.name));
    const saved = `main.${SCRATCH}row_ids_${copies++}`;
    const rows = `SELECT ${[`_rowid_ AS ${SCRATCH}id`, ...columns]} FROM main.${quoteName(name)}`;
    // A function that commits and then fails leaves one behind.
    yield* execute(connection, `DROP TABLE IF EXISTS ${saved}`);
    yield* execute(connection, `CREATE TABLE ${saved} AS ${rows}`);
    waiting.set(name, compare());

    function* compare(): Task<void> {
      const now = catalogue.get(name), [holder] = catalogue.among(stale);
      if (holder && now !== table && hasRowIds(now) && (yield* haveMoved())) {
        throw movedError(step.entry, now.label, holder.label);
      }
      yield* execute(connection, `DROP TABLE ${saved}`);
    }

    /** Whether a row is found under another id, or as many rows as before have other ids. */
    function* haveMoved(): Task<boolean> {
      const left = (yield* columnsOf(name)).map((it) => quoteName(it.name));
      const shared = columns.filter((it) => left.includes(it)), live = `main.${quoteName(name)}`;
      const old = `SELECT ${[`${SCRATCH}id`, ...shared]} FROM ${saved}`;
      const now = `SELECT ${["_rowid_", ...shared]} FROM ${live}`;
      const found = shared.length > 0 && `EXISTS (SELECT ${shared} FROM (${old} EXCEPT ${now})
        INTERSECT SELECT ${shared} FROM (${now} EXCEPT ${old}))`;
      const sql =
        `SELECT ${found} OR (SELECT count(*) FROM ${saved}) = (SELECT count(*) FROM ${live})
        AND EXISTS (SELECT ${SCRATCH}id FROM ${saved} EXCEPT SELECT _rowid_ FROM ${live}) AS moved`;
      return Number(yield* queryValue(connection, sql)) === 1;
    }
  }

  return {
    *around(step, work) {
      const removed = step.entry.opaque ? catalogue.all : step.changes.filter(removesTable);
      for (const { name } of removed) yield* watch(step, name);
      yield* work;
      for (const [name, compare] of waiting) {
        // A rebuild may be spread over several steps.
        if (!catalogue.get(name) && step !== steps.at(-1)) continue;
        waiting.delete(name);
        yield* compare;
      }
    },
  };
}

/** On D1 nothing can compare them, so this is the error if the table has any row. */
export function uncopiedRowIdsError(
  catalogue: Catalogue,
  steps: readonly SqliteStep[],
  name: string,
): Error | undefined {
  const [step] = steps, table = catalogue.get(name);
  if (!table || acceptsBreaks(step.entry) || namesRowId(copyOf(name, step)?.text ?? "")) return;
  if (/\bINTEGER\b[^,]*\bPRIMARY\s+KEY/i.test(table.sql)) return;
  const [holder] = catalogue.among(leftStale(holdersOf(catalogue, name), name, steps));
  return holder && movedError(step.entry, table.label, holder.label);
}

function movedError(entry: Entry, table: string, holder: string): Error {
  const reason = `it gives the rows of ${table} new rowids, so ${holder} would point at the ` +
    "wrong rows. Copy them too, as in INSERT INTO new (rowid, ...) SELECT rowid, ..., or fill " +
    `${holder} again afterwards, with 'rebuild' for a full-text index. If it does not hold them, ` +
    'add the comment "-- evolvebox: breaking"';
  return entryError(entry, reason, { code: "incompatible" });
}

/** The holders that these steps neither drop nor rewrite, once the first has removed `table`. */
function leftStale(holders: string[], table: string, steps: readonly SqliteStep[]): string[] {
  if (holders.length === 0) return [];
  const changes = steps.flatMap(({ changes }) => changes);
  const removal = steps[0].changes.findIndex((it) => it.name === table && removesTable(it));
  const refilled = changes.slice(Math.max(removal, 0)).filter(({ action, type, text }) =>
    type === "table" && action !== "ALTER" && (action !== "INSERT" || /rebuild|select/i.test(text))
  );
  const functions = steps.filter(({ entry }) => entry.opaque && entry.text.includes("'rebuild'"));
  return holders.filter((holder) =>
    !refilled.some(({ name }) => name === holder) &&
    !functions.some(({ entry }) => mentions(entry.text, holder))
  );
}

/** The statement that copies a table's rows, perhaps after it has been renamed. */
function copyOf(table: string, { changes }: SqliteStep): Change | undefined {
  const renamed = changes.find((it) => it.name === table && removesTable(it))?.renamedTo ?? table;
  return changes.find((it) => it.type === "table" && copiesFrom(it, renamed));
}

function namesRowId(sql: string): boolean {
  return /\b(rowid|_rowid_|oid)\b/i.test(sql);
}

function hasRowIds(object: SchemaObject | undefined): object is SchemaObject {
  return object?.type === "table" && !isVirtual(object) && !/WITHOUT\s+ROWID/i.test(object.sql);
}

/** The tables that hold this table's rowids, or with `column` the values of its column. */
function holdersOf(catalogue: Catalogue, name: string, column?: string): string[] {
  return catalogue.usersOf(name).flatMap((user) => {
    const words = () => tokensOf(user.sql, "sqlite").map(nameOf);
    if (isVirtual(user)) {
      const option = (key: string) =>
        words().find((_, at, all) => all[at - 2] === key && all[at - 1] === "=");
      const held = option("CONTENT_ROWID") ?? "ROWID";
      return option("CONTENT") === name && held === (column ?? "ROWID") ? user.name : [];
    }
    if (column) {
      const keys = user.keys.filter(({ parent }) => parent === name);
      return keys.some(({ to }) => (to[0] ?? column) === column) ? user.name : [];
    }
    if (!isBody(user) || !readsRowId(words(), name, user.table === name)) return [];
    const indexes = catalogue.usersOf(user.name).filter(isVirtual).map((it) => it.name);
    const isOtherTable = (it: string) => it !== name && catalogue.get(it)?.type === "table";
    return [...words(), ...indexes].filter(isOtherTable);
  });
}

/** Whether a view or a trigger reads the rowid of this table, and not only that of another. */
function readsRowId(words: readonly string[], table: string, isOnTable: boolean): boolean {
  const text = words.map((word) => word === table ? "@" : word.replace(/^(OID|_ROWID_)$/, "ROWID"))
    .join(" ");
  const aliases = Array.from(text.matchAll(/@ (?:AS )?(\w+)/g), ([, alias]) => alias);
  const rows = ["@", ...aliases, ...isOnTable ? ["NEW", "OLD"] : []].join("|");
  return new RegExp(` (${rows}) \\. ROWID|SELECT ROWID [^;]*?FROM @|@ WHERE ROWID`).test(text);
}
