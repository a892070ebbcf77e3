import { type Entry, label } from "../../core/entry.ts";
import { messageOf } from "../../core/failure.ts";
import type { Settings } from "../../core/options.ts";
import type { Task } from "../../core/task.ts";
import { writesRows } from "../change.ts";
import {
  countChildren,
  describeViolations,
  findOrphans,
  keyError,
  MISMATCH,
  newViolations,
  type Orphans,
  type Survey,
  TO_SKIP,
} from "../schema/orphans.ts";
import type { SqliteStep } from "../step.ts";
import type { GuardContext, SqliteGuard } from "./mod.ts";

const ADVICE = "Foreign keys were off for a part of this run, so no ON DELETE or ON UPDATE " +
  "action ran there. Delete or update those rows in the migration. For a cascade, use a SQL " +
  "migration that leaves keys on, and a connection that has them on";

/** Whether a transaction of these steps has foreign keys off. */
export function turnsKeysOff(steps: readonly SqliteStep[], { foreignKeys }: Settings): boolean {
  if (foreignKeys === "auto") return steps.some(({ needsKeysOff }) => needsKeysOff);
  return foreignKeys !== "keep" && steps.length > 0;
}

/** Whether anything checks this step's keys in a run of its own. */
function isChecked(step: SqliteStep, { keys, settings }: GuardContext): boolean {
  // SQL that asks for keys in vain may rely on a cascade.
  const asks = step.keySwitches.some(({ on }) => on);
  return keys.usually || asks || step.addsUnchecked || turnsKeysOff([step], settings);
}

/** Refuse to commit rows that have lost their parents, or have been given the wrong ones. */
export function* orphanGuards(context: GuardContext): Task<SqliteGuard[]> {
  const { catalogue, steps, keys, settings } = context;
  // A dry run never reaches the commit that checks deferred keys, and when that commit fails in a
  // Durable Object, the runtime restarts the object.
  if (context.host === "cloudflare") yield* catalogue.update();
  const checksAhead = settings.dryRun || (context.host === "cloudflare" &&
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
    const advice = keys.now
      ? "Delete or update those rows in the migration"
      : `${ADVICE}. ${TO_SKIP}`;
    const entry = steps.length === 1 ? steps[0].entry : undefined;
    throw keyError(`${describeViolations(catalogue, violations)}. ${advice}`, entry, details);
  }

  const guard: SqliteGuard = {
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
  const mayOrphan = steps.length > 1 && steps.some((step) => step.mayRun("DELETE", "WITH", "DROP"));
  return mayOrphan ? [guard, refuseReusedKeys(context, () => allowed)] : [guard];
}

function mayLeaveOrphans({ entry, mayDropTable, changes }: SqliteStep): boolean {
  // A column that is added with a key and a default gives every row a parent to have.
  return mayDropTable || /\bADD\b[^]*\bREFERENCES\b/i.test(entry.text) || changes.some(writesRows);
}

/**
 * A later step may delete the orphans that one step leaves, or point them elsewhere. It may not
 * give their key to a new row: they would silently become its children.
 */
function refuseReusedKeys(context: GuardContext, allowed: () => Survey | undefined): SqliteGuard {
  const { catalogue, steps } = context;
  const left: { entry: Entry; orphans: Orphans[] }[] = [];
  const known = new Set<string>();
  const isNew = ({ key, value }: Orphans) =>
    known.size < known.add(JSON.stringify([key.child, key.parent, value])).size;

  function* findNew(children: readonly string[]): Task<Orphans[]> {
    // These grow with each step that is free to leave orphans.
    allowed()?.orphans.forEach(isNew);
    return (yield* findOrphans(catalogue, catalogue.among(children))).filter(isNew);
  }

  return {
    *around(step, work) {
      if (step === steps.at(-1) || !isChecked(step, context)) return yield* work;
      const children = yield* childrenAtRisk(context, step);
      if (children.length === 0) return yield* work;
      if (allowed() === undefined) yield* findNew(children);
      yield* work;
      // A rebuild that is spread over two entries has no parent in between.
      const orphans = (yield* findNew(children))
        .filter(({ key, value }) => value !== MISMATCH && catalogue.get(key.parent));
      left.push({ entry: step.entry, orphans });
    },
    *check() {
      for (const { entry, orphans } of left) {
        for (const old of new Set(orphans.map(({ key }) => key))) {
          const keys = catalogue.keysTo(old.parent).filter(({ child }) => child === old.child);
          const values = orphans.flatMap(({ key, value }) => key === old ? value : []);
          if ((yield* countChildren(catalogue, keys, values)).length === 0) continue;
          const fault =
            `${label(entry)} leaves rows of ${catalogue.get(old.child)!.label} with no ` +
            `parent in ${old.parentLabel}, and a later migration gives their key to another row`;
          throw keyError(`${fault}. Delete or update those rows first. ${TO_SKIP}`, entry);
        }
      }
    },
  };
}

/** The tables whose parents the step may remove without failing there and then. */
function* childrenAtRisk(
  { catalogue, settings, keys }: GuardContext,
  step: SqliteStep,
): Task<string[]> {
  const parents = step.changes.filter(({ action, type }) =>
    action === "DELETE" || (action === "DROP" && type === "table")
  );
  if (parents.length > 0) yield* catalogue.update();
  const atRisk = step.entry.opaque
    ? catalogue.all.flatMap(({ keys }) => keys)
    : parents.flatMap(({ name }) => catalogue.keysTo(name));
  const waits = !keys.usually || step.defersKeys || turnsKeysOff([step], settings);
  return atRisk.flatMap(({ child, deferred }) => waits || deferred ? child : []);
}
