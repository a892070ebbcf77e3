import { messageOf } from "../../core/failure.ts";
import type { Settings } from "../../core/options.ts";
import type { Task } from "../../core/task.ts";
import { writesRows } from "../change.ts";
import type { Catalogue } from "../schema/catalogue.ts";
import { findOrphans, keyError, MISMATCH, type Orphans, TO_SKIP } from "../schema/orphans.ts";
import type { SqliteStep } from "../step.ts";
import type { GuardContext, SqliteGuard } from "./mod.ts";

/** The violations in a database, and the names of its tables. */
interface Survey {
  readonly orphans: readonly Orphans[];
  readonly tables: ReadonlySet<string>;
}

export const MEND = "Delete or update those rows in the migration";
const KEYS_WERE_OFF =
  "Foreign keys were off for a part of this run, so no ON DELETE or ON UPDATE action ran there";
const FOR_A_CASCADE =
  "For a cascade, use a SQL migration that leaves keys on, and a connection that has them on";

/** Whether a transaction of these steps has foreign keys off. */
export function turnsKeysOff(steps: readonly SqliteStep[], { foreignKeys }: Settings): boolean {
  if (foreignKeys === "auto") return steps.some(({ needsKeysOff }) => needsKeysOff);
  return foreignKeys !== "keep" && steps.length > 0;
}

/** Whether anything checks this step's keys in a run of its own. */
export function isChecked(step: SqliteStep, { keys, settings }: GuardContext): boolean {
  // SQL that asks for keys in vain may rely on a cascade.
  const asks = step.keySwitches.some(({ on }) => on);
  return keys.usually || asks || step.addsUnchecked || turnsKeysOff([step], settings);
}

/** Refuses to commit rows that have lost their parents. */
export function* refuseOrphans(context: GuardContext): Task<SqliteGuard> {
  const { catalogue, steps, keys, settings } = context;
  // A dry run never reaches the commit that checks deferred keys, and when that commit fails in a
  // Durable Object, the runtime restarts the object.
  if (catalogue.onCloudflare) yield* catalogue.update();
  const checksAhead = settings.dryRun || (catalogue.onCloudflare &&
    [...catalogue.all.map(({ sql }) => sql), ...steps.map(({ entry }) => entry.text)]
      .some((sql) => /deferred/i.test(sql)));
  const needsSurvey = (step: SqliteStep) =>
    (step.entry.opaque || !step.entry.run) &&
    (keys.now ? checksAhead || step.defersKeys || step.addsUnchecked : isChecked(step, context));
  /** The violations that do not count, unless SQLite's own checks are enough. */
  let allowed = steps.some(needsSurvey) ? yield* survey() : undefined;
  /** How things stood before the latest steps that nothing would check in a run of their own. */
  let beforeFree: Survey | undefined;
  /** The tables that steps have changed with no check of SQLite's. */
  const unchecked = new Set<string>();

  function* survey(): Task<Survey> {
    yield* catalogue.update();
    const tables = catalogue.all.filter(({ type }) => type === "table");
    const orphans = yield* findOrphans(catalogue, tables);
    return { orphans, tables: new Set(tables.map(({ name }) => name)) };
  }

  /** On a connection that has keys off, a step may leave orphans, whatever shares its run. */
  function* allowFree(): Task<void> {
    if (beforeFree === undefined) return;
    const left = newViolations(beforeFree, yield* survey());
    const { orphans, tables } = allowed!;
    const names = left.flatMap(({ key }) => [key.child, key.parent]);
    allowed = { orphans: [...orphans, ...left], tables: new Set([...tables, ...names]) };
    beforeFree = undefined;
  }

  function* refuseNew(before: Survey, details?: { cause: unknown }): Task<void> {
    // SQLite itself lets a table be created with a key that can never work.
    const violations = newViolations(before, yield* survey()).filter(({ key, value }) =>
      value !== MISMATCH || unchecked.has(key.child) || unchecked.has(key.parent)
    );
    if (violations.length === 0) return;
    const advice = keys.now ? MEND : `${KEYS_WERE_OFF}. ${MEND}. ${FOR_A_CASCADE}. ${TO_SKIP}`;
    const entry = steps.length === 1 ? steps[0].entry : undefined;
    throw keyError(`${describeViolations(catalogue, violations)}. ${advice}`, entry, details);
  }

  return {
    *around(step, work) {
      if (allowed === undefined) return yield* work;
      if (isChecked(step, context)) yield* allowFree();
      else if (mayLeaveOrphans(step)) beforeFree ??= yield* survey();
      yield* work;
      if (!turnsKeysOff([step], settings) && !step.addsUnchecked) return;
      for (const name of catalogue.changedByStep) unchecked.add(name);
      for (const { name, renamedTo } of step.changes) unchecked.add(renamedTo ?? name);
    },
    *check() {
      if (allowed === undefined || context.found.danglingKeys) return;
      yield* allowFree();
      yield* refuseNew(allowed);
    },
    *explain(cause) {
      // SQLite does not say which deferred key failed, but it leaves the transaction open to ask.
      if (!/FOREIGN KEY constraint failed/.test(messageOf(cause))) return;
      yield* refuseNew({ orphans: [], tables: new Set() }, { cause });
    },
  };
}

function mayLeaveOrphans({ entry, mayDropTable, changes }: SqliteStep): boolean {
  // A column that is added with a key and a default gives every row a parent to have.
  return mayDropTable || /\bADD\b[^]*\bREFERENCES\b/i.test(entry.text) || changes.some(writesRows);
}

/** The violations that `after` has and `before` did not. */
function newViolations(before: Survey, after: Survey): Orphans[] {
  // A table that only one survey has may have been renamed, so all such tables count as one.
  const nameIn = (name: string) => before.tables.has(name) === after.tables.has(name) ? name : null;
  const identify = ({ key, value }: Orphans) =>
    JSON.stringify([nameIn(key.child), nameIn(key.parent), value]);

  const allowed = new Map<string, number>();
  for (const old of before.orphans) {
    allowed.set(identify(old), (allowed.get(identify(old)) ?? 0) + old.count);
  }
  return after.orphans.flatMap((orphans) => {
    const old = allowed.get(identify(orphans)) ?? 0;
    allowed.set(identify(orphans), Math.max(old - orphans.count, 0));
    return orphans.count > old ? { ...orphans, count: orphans.count - old } : [];
  });
}

function describeViolations(catalogue: Catalogue, violations: readonly Orphans[]): string {
  const counts = new Map<string, number>();
  const faults: string[] = [];
  for (const { key, value, count } of violations) {
    const child = catalogue.get(key.child)!.label, parent = key.parentLabel;
    if (value === MISMATCH) {
      faults.push(`the foreign key of ${child} would refer to no unique key of ${parent}`);
    } else {
      const what = `of ${child} would have no parent in ${parent}`;
      counts.set(what, (counts.get(what) ?? 0) + count);
    }
  }
  for (const [what, count] of counts) faults.push(`${count} ${count > 1 ? "rows" : "row"} ${what}`);
  return faults.join("; ");
}
