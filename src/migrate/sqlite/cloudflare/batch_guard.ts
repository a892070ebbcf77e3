// D1 keeps foreign keys on, and a batch cannot stop to ask a question. So here the guards are
// statements of the batch.
import { type Entry, label } from "../../core/entry.ts";
import type { Settings } from "../../core/options.ts";
import { refusal } from "../../core/step.ts";
import { quoteText } from "../../sql/names.ts";
import { foldCase, quoteName } from "../../sql/tokenizer.ts";
import { type Change, mayReplace, namesIn, removesTable, writesRows } from "../change.ts";
import { classify } from "../classify.ts";
import { acceptsBreaks } from "../guards/compatibility.ts";
import { CLOUDFLARE_SWITCHES } from "../guards/connection_state.ts";
import { isRebuilt, refilledBy } from "../guards/counters.ts";
import { DANGLING_ADVICE } from "../guards/dangling_keys.ts";
import { handlesChildren } from "../guards/key_actions.ts";
import type { SqliteGuard } from "../guards/mod.ts";
import { copyOf, holdersOf, isRefilled, movedRowIdsError, namesRowId } from "../guards/row_ids.ts";
import { type ForeignKey, isVirtual, NOT_RESERVED, SCRATCH } from "../schema/catalogue.ts";
import { keyError } from "../schema/orphans.ts";
import type { SqliteStep } from "../step.ts";
import { type Batch, VALUES } from "./batch.ts";
import type { PredictedSchema } from "./predicted_schema.ts";

/** Adds the steps' statements to the batch, each with what must come before and after it. */
export function guardBatch(
  batch: Batch,
  schema: PredictedSchema,
  steps: readonly SqliteStep[],
  { dryRun }: Settings,
): SqliteGuard {
  const checksKeys = dryRun ||
    steps.some((step) => step.needsKeysOff || step.addsUnchecked || /defer/i.test(step.entry.text));
  const usesValues = checksKeys || steps.some(({ takesAway }) => takesAway.length > 0);
  const droppers = new Map<string, Entry>(), counted = new Set<string>();
  let keysOn = true, defers = false;
  if (usesValues) batch.openValues();

  return {
    *around(step, work) {
      [keysOn, defers] = [true, false];
      counted.clear();
      yield* work;
      const text = step.entry.text.toLowerCase();
      const named = CLOUDFLARE_SWITCHES.filter((name) => text.includes(name));
      // Ending the deferral makes SQLite forget the violations, and `check` looks for itself.
      for (const name of step.needsKeysOff ? [...named, "defer_foreign_keys"] : named) {
        batch.add(`PRAGMA ${name} = OFF`);
        if (name !== "defer_foreign_keys") batch.cleanUp.add(`PRAGMA ${name} = OFF`);
      }
    },
    // deno-lint-ignore require-yield
    *aroundStatement(step, statement) {
      const { entry } = step, change = step.changeOf(statement), role = classify(statement);
      const run = () => batch.add(statement.text, { entry, statement });
      if (role === "keys-on" || role === "keys-off") keysOn = role === "keys-on";
      if (statement.verb === "PRAGMA") defers = false;
      if (!change) return run();
      const { action, kind, name } = change, table = schema.get(name);
      if (step.needsKeysOff && !defers) batch.add("PRAGMA defer_foreign_keys = ON");
      defers = true;
      if (table && removesTable(change)) checkRowIds(batch, schema, steps, step, change);
      if (isRebuilt(change, step) && saveCounter(batch, schema, name)) counted.add(name);

      if (table && action === "DROP" && kind === "TABLE" && !isVirtual(table)) {
        if (schema.keysTo(name).length > 0) droppers.set(name, entry);
        dropKeepingChildren(batch, schema, entry, name, run);
      } else if (writesRows(change)) {
        withoutActions(batch, keysToSuspend(schema, step, change, keysOn), run);
      } else run();

      schema.apply(change);
      if (counted.delete(refilledBy(change))) restoreCounter(batch, schema, refilledBy(change));
    },
    // deno-lint-ignore require-yield
    *check() {
      for (const [name, entry] of droppers) {
        if (schema.get(name) || schema.keysTo(name).length === 0) continue;
        const fault = `refers to a table that ${label(entry)} drops. ${DANGLING_ADVICE}`;
        batch.failIf(
          `SELECT item.name FROM (${tables()}) item, pragma_foreign_key_list(item.name) it
            WHERE upper(it."table") = ${quoteText(name)}`,
          (child) => keyError(`a foreign key of ${child} ${fault}`, entry),
        );
      }
      if (checksKeys) {
        batch.failIf(
          `SELECT 'rows of ' || item.name || ' would have no parent in ' || it.parent
            FROM (${tables()}) item, pragma_foreign_key_check(item.name) it LIMIT 1`,
          (fault) => keyError(`${fault}. Delete or update those rows in the migration`),
        );
      }
      if (usesValues) batch.add(`DROP TABLE ${VALUES}`);
    },
  };
}

/** The limit keeps SQLite from calling a pragma before it has left out the runtime's tables. */
const tables = () =>
  `SELECT name FROM sqlite_master WHERE type = 'table' AND ${NOT_RESERVED} LIMIT -1`;

function actsOnDelete({ onDelete }: ForeignKey): boolean {
  return onDelete !== "NO ACTION";
}

/** A key's action fires the child's triggers, and one that raises `IGNORE` leaves the row alone. */
function withoutActions(batch: Batch, keys: readonly ForeignKey[], run: () => void): void {
  const children = [...new Set(keys.map(({ child }) => quoteName(child.name)))];
  const events = children.flatMap((child) => [`DELETE ON ${child}`, `UPDATE ON ${child}`]);
  const triggers = events.map((event, at) => [`${SCRATCH}keep_${at}`, event]);
  for (const [name, event] of triggers) {
    batch.add(`CREATE TRIGGER ${name} BEFORE ${event} BEGIN SELECT RAISE(IGNORE); END`);
  }
  run();
  for (const [name] of triggers) batch.add(`DROP TRIGGER IF EXISTS ${name}`);
}

/** `DROP TABLE` first deletes the rows. The batch fails if any row of another table changes with them. */
function dropKeepingChildren(
  batch: Batch,
  schema: PredictedSchema,
  entry: Entry,
  name: string,
  run: () => void,
): void {
  const expected = `SELECT 'changes', total_changes() + count(*) + 1 FROM ${quoteName(name)}`;
  const fault = `${label(entry)} drops ${schema.get(name)!.name}, and D1 would delete or change ` +
    "rows of its children with it. Rebuild the children first, without their ON DELETE action";
  withoutActions(batch, schema.keysTo(name).filter(actsOnDelete), () => {
    batch.add(`REPLACE INTO ${VALUES} ${expected}`);
    run();
    const surplus = `SELECT 1 FROM ${VALUES} WHERE name = 'changes' AND total_changes() > value`;
    batch.failIf(surplus, () => keyError(fault, entry));
  });
}

/** The keys whose action this write would set off, although its SQL counts on keys being off. */
function keysToSuspend(
  schema: PredictedSchema,
  step: SqliteStep,
  change: Change,
  keysOn: boolean,
): ForeignKey[] {
  if (!step.needsKeysOff || (keysOn && step.keysOff)) return [];
  const { action, name, text } = change;
  const deletes = action === "DELETE" || mayReplace(text + schema.get(name)?.sql);
  const keys = schema.keysTo(name)
    .filter((key) =>
      (deletes && actsOnDelete(key)) ||
      (/\bUPDATE\b/i.test(text) && key.onUpdate !== "NO ACTION")
    )
    .filter((key) => !keysOn || handlesChildren(step.changes, { key, to: key.to }));
  // Our triggers could not tell an action from a write that is wanted.
  const bodies = schema.attachedTo(name).flatMap(({ type, sql }) => type === "trigger" ? sql! : []);
  const isMixed = bodies.length > 0 || keys.some(({ child }) => foldCase(child.name) === name);
  const mayCascade = (body: string) =>
    /\b(DELETE\s+FROM|REPLACE\s+INTO)\b/i.test(body) &&
    [...namesIn(body)].some((table) => table !== name && schema.keysTo(table).some(actsOnDelete));
  if ((keys.length === 0 || !isMixed) && (keysOn || !bodies.some(mayCascade))) return keys;
  const reason = "this counts on foreign keys being off, which D1 cannot do for a table that has " +
    "triggers or refers to itself. Put it in a migration that neither drops a table nor turns " +
    "keys off, where their actions will run";
  throw refusal(step.entry, change, reason);
}

/** Nothing can compare the rowids afterwards, so a table with rows must have them copied. */
function checkRowIds(
  batch: Batch,
  schema: PredictedSchema,
  steps: readonly SqliteStep[],
  step: SqliteStep,
  change: Change,
): void {
  const { name } = change, table = schema.get(name)!;
  if (!isRebuilt(change, step) || acceptsBreaks(step.entry)) return;
  if (/\bINTEGER\b[^,]*\bPRIMARY\s+KEY/i.test(table.sql!)) return;
  const holder = holdersOf(schema, name).find((it) => !isRefilled(it, name, step, steps));
  if (holder === undefined || namesRowId(copyOf(name, step)?.text ?? "")) return;
  const error = movedRowIdsError(step.entry, table.name, schema.get(holder)!.name);
  batch.failIf(`SELECT 1 FROM ${quoteName(name)} LIMIT 1`, () => error);
}

function isCounted(schema: PredictedSchema, name: string): boolean {
  return /\bAUTOINCREMENT\b/i.test(schema.get(name)?.sql ?? "");
}

function saveCounter(batch: Batch, schema: PredictedSchema, name: string): boolean {
  if (!isCounted(schema, name)) return false;
  batch.add(`REPLACE INTO ${VALUES} SELECT ${quoteText(name)}, coalesce(max(seq), 0)
    FROM sqlite_sequence WHERE upper(name) = ${quoteText(name)}`);
  return true;
}

function restoreCounter(batch: Batch, schema: PredictedSchema, name: string): void {
  if (!isCounted(schema, name)) return;
  const isIt = `upper(name) = ${quoteText(name)}`;
  const saved = `(SELECT value FROM ${VALUES} WHERE name = ${quoteText(name)})`;
  batch.add(`DELETE FROM sqlite_sequence WHERE ${isIt} AND seq < ${saved}`);
  batch.add(`INSERT INTO sqlite_sequence SELECT name, ${saved} FROM sqlite_master
    WHERE type = 'table' AND ${isIt} AND name NOT IN (SELECT name FROM sqlite_sequence)`);
}
