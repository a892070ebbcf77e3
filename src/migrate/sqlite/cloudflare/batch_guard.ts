// D1 keeps foreign keys on, and a batch cannot stop to ask a question. So here the guards are
// statements of the batch.
import { type Entry, label } from "../../core/entry.ts";
import { refusal } from "../../core/step.ts";
import type { Task } from "../../core/task.ts";
import { quoteName } from "../../sql/tokenizer.ts";
import { type Change, mayReplace, namesIn, writesRows } from "../change.ts";
import { CLOUDFLARE_SWITCHES } from "../guards/connection_state.ts";
import { handlesChildren } from "../guards/key_actions.ts";
import type { SqliteGuard } from "../guards/mod.ts";
import { MEND } from "../guards/orphans.ts";
import { uncopiedRowIdsError } from "../guards/row_ids.ts";
import { type Catalogue, isVirtual, NOT_RESERVED, SCRATCH } from "../schema/catalogue.ts";
import { changesChildren, type ForeignKey } from "../schema/definition.ts";
import { keyError } from "../schema/orphans.ts";
import type { SqliteStep } from "../step.ts";
import type { Batch } from "./batch.ts";

/** The limit keeps SQLite from calling the pragma before it has left out the runtime's tables. */
const firstOrphan = () =>
  `SELECT 'rows of ' || item.name || ' would have no parent in ' || it.parent
  FROM (SELECT name FROM sqlite_master WHERE type = 'table' AND ${NOT_RESERVED} LIMIT -1) item,
  pragma_foreign_key_check(item.name) it LIMIT 1`;

/** Stands in for keys that are off, and for the guards of orphans, pragmas and rowids. */
export function guardBatch(
  batch: Batch,
  catalogue: Catalogue,
  steps: readonly SqliteStep[],
  dryRun: boolean,
): SqliteGuard {
  let defers = false;

  /** A key's action fires the child's triggers, and one that raises `IGNORE` leaves the row alone. */
  function* withoutActions(keys: readonly ForeignKey[], work: Task<void>): Task<void> {
    const children = [...new Set(keys.map(({ child }) => quoteName(child)))];
    const events = children.flatMap((child) => [`DELETE ON ${child}`, `UPDATE ON ${child}`]);
    const names = events.map((_, at) => `${SCRATCH}keep_${at}`);
    for (const [at, name] of names.entries()) {
      batch.add(`CREATE TRIGGER ${name} BEFORE ${events[at]} BEGIN SELECT RAISE(IGNORE); END`);
    }
    yield* work;
    for (const name of names) batch.add(`DROP TRIGGER IF EXISTS ${name}`);
  }

  /** `DROP TABLE` first deletes the rows. The batch fails if any other row changes with them. */
  function* keepingChildren(entry: Entry, table: string, drop: Task<void>): Task<void> {
    const fault = `${label(entry)} drops ${table}, and D1 would delete or change rows of its ` +
      "children with it. Rebuild the children first, without their ON DELETE action";
    // Remembering the number is a change too.
    const most = batch.remember(`SELECT total_changes() + count(*) + 1 FROM ${quoteName(table)}`);
    yield* drop;
    batch.failIf(`SELECT 1 WHERE total_changes() > ${most}`, () => keyError(fault, entry));
  }

  return {
    *around(step, work) {
      [batch.source, defers] = [{ entry: step.entry }, false];
      yield* work;
      const text = step.entry.text.toLowerCase();
      const named = CLOUDFLARE_SWITCHES.filter((name) => text.includes(name));
      // Ending the deferral makes SQLite forget the violations, and `check` looks for itself.
      for (const name of step.needsKeysOff ? [...named, "defer_foreign_keys"] : named) {
        batch.add(`PRAGMA ${name} = OFF`);
        if (name !== "defer_foreign_keys") batch.cleanUp.add(`PRAGMA ${name} = OFF`);
      }
    },
    *aroundStatement(step, statement, work) {
      batch.source = { entry: step.entry, statement };
      const change = step.changeOf(statement);
      if (statement.verb === "PRAGMA") defers = false;
      if (!change) return yield* work;
      if (step.needsKeysOff && !defers) batch.add("PRAGMA defer_foreign_keys = ON");
      defers = true;
      const error = step.rebuilds(change) &&
        uncopiedRowIdsError(catalogue, steps.slice(steps.indexOf(step)), change.name);
      if (error) batch.failIf(`SELECT 1 FROM ${quoteName(change.name)} LIMIT 1`, () => error);
      if (writesRows(change)) {
        return yield* withoutActions(keysToSuspend(catalogue, step, change), work);
      }
      const { action, type, name } = change, table = catalogue.get(name);
      if (action !== "DROP" || type !== "table" || !table || isVirtual(table)) return yield* work;
      const keys = catalogue.keysTo(name).filter(actsOnDelete);
      yield* withoutActions(keys, keepingChildren(step.entry, table.label, work));
    },
    // deno-lint-ignore require-yield
    *check() {
      batch.source = undefined;
      const isUnchecked = ({ needsKeysOff, addsUnchecked, entry }: SqliteStep) =>
        needsKeysOff || addsUnchecked || /defer/i.test(entry.text);
      if (!dryRun && !steps.some(isUnchecked)) return;
      batch.failIf(firstOrphan(), (fault) => keyError(`${fault}. ${MEND}`));
    },
  };
}

function actsOnDelete({ onDelete }: ForeignKey): boolean {
  return changesChildren(onDelete);
}

/** The keys whose action this write would set off, although its SQL counts on keys being off. */
function keysToSuspend(catalogue: Catalogue, step: SqliteStep, change: Change): ForeignKey[] {
  const { action, name, text } = change, keysOn = step.hasKeysOnAt(change);
  const deletes = action === "DELETE" || mayReplace(text + catalogue.get(name)?.sql);
  const updates = /\bUPDATE\b/i.test(text);
  const keys = catalogue.keysTo(name)
    .filter((key) => (deletes && actsOnDelete(key)) || (updates && changesChildren(key.onUpdate)))
    .filter((key) => !keysOn || handlesChildren(step, key));
  // Our triggers could not tell an action from a write that is wanted.
  const bodies = catalogue.triggersOn(name).map(({ sql }) => sql);
  const isMixed = bodies.length > 0 || keys.some(({ child }) => child === name);
  const cascades = (table: string) => table !== name && catalogue.keysTo(table).some(actsOnDelete);
  const mayCascade = (body: string) =>
    /\b(DELETE\s+FROM|REPLACE\s+INTO)\b/i.test(body) && [...namesIn(body)].some(cascades);
  if ((keys.length === 0 || !isMixed) && (keysOn || !bodies.some(mayCascade))) return keys;
  const reason = "this counts on foreign keys being off, which D1 cannot do for a table that has " +
    "triggers or refers to itself. Put it in a migration that neither drops a table nor turns " +
    "keys off, where their actions will run";
  throw refusal(step.entry, change, reason);
}
