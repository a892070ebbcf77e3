import { messageOf } from "../../core/failure.ts";
import type { Guard } from "../../core/guard.ts";
import type { Settings } from "../../core/options.ts";
import { refusal } from "../../core/step.ts";
import type { Task } from "../../core/task.ts";
import { MigrationError } from "../../error.ts";
import { foldCase } from "../../sql/tokenizer.ts";
import {
  describeViolations,
  MISMATCH,
  newViolations,
  type Survey,
  surveyForeignKeys,
} from "../schema/orphans.ts";
import type { SqliteStep } from "../step.ts";
import { writesRows } from "../target.ts";
import type { Scene } from "./scene.ts";

/** Whether a transaction of these steps has foreign keys off. */
export function turnsKeysOff(steps: readonly SqliteStep[], { foreignKeys }: Settings): boolean {
  if (foreignKeys === "auto") return steps.some(({ needsKeysOff }) => needsKeysOff);
  return foreignKeys !== "keep" && steps.length > 0;
}

/** Refuses to commit rows that have lost their parents. */
export class NewOrphans implements Guard<SqliteStep> {
  /** The violations that do not count, unless SQLite's own checks are enough. */
  allowed: Survey | undefined;
  readonly #scene: Scene;
  readonly #excused: () => boolean;
  /** The tables that steps have changed with no check of SQLite's. */
  readonly #unchecked = new Set<string>();
  /** How things stood before the latest steps that nothing would check in a run of their own. */
  #beforeFree: Survey | undefined;

  private constructor(scene: Scene, excused: () => boolean) {
    this.#scene = scene;
    this.#excused = excused;
  }

  static *watch(scene: Scene, excused: () => boolean): Task<NewOrphans> {
    const { steps, keys, settings } = scene;
    // SQL that turns foreign keys off counts on no cascade, and would lose rows to one.
    const ignored = keys.now && steps.find(({ keysOff }) => keysOff);
    if (ignored) {
      const reason =
        'this turns foreign keys off, but the foreign keys option "keep" leaves them ' +
        'on, so a cascade could delete rows. Use "auto"';
      throw refusal(ignored.entry, ignored.keysOff!, reason);
    }
    const guard = new NewOrphans(scene, excused);
    // A dry run never reaches the commit that checks deferred keys.
    const needs = (step: SqliteStep) =>
      keys.now ? settings.dryRun || step.defersKeys : guard.checks(step);
    if (steps.some((step) => (step.entry.opaque || !step.entry.run) && needs(step))) {
      guard.allowed = yield* guard.#survey();
    }
    return guard;
  }

  /** Whether anything checks this step in a run of its own. */
  checks(step: SqliteStep): boolean {
    const { keys, settings } = this.#scene;
    // SQL that asks for keys in vain may rely on a cascade.
    return keys.usually || step.keysOn === true || turnsKeysOff([step], settings);
  }

  around(step: SqliteStep, work: Task<void>): Task<void> {
    return this.allowed === undefined ? work : this.#account(step, work);
  }

  *#account(step: SqliteStep, work: Task<void>): Task<void> {
    const { catalogue, settings } = this.#scene;
    if (this.checks(step)) yield* this.#allowFree();
    else if (mayLeaveOrphans(step)) this.#beforeFree ??= yield* this.#survey();
    if (!turnsKeysOff([step], settings)) return yield* work;

    // What earlier steps have changed must come before the mark.
    yield* catalogue.update();
    const mark = catalogue.changes.length;
    yield* work;
    if (step.entry.opaque) yield* catalogue.update();
    for (const name of catalogue.changes.slice(mark)) this.#unchecked.add(name);
    for (const { name, renamedTo } of step.targets.values()) this.#unchecked.add(renamedTo ?? name);
  }

  *check(): Task<void> {
    if (this.allowed === undefined || this.#excused()) return;
    yield* this.#allowFree();
    yield* this.#refuseNew(this.allowed);
  }

  *explain(cause: unknown): Task<void> {
    // SQLite does not say which deferred key failed, but it leaves the transaction open to ask.
    if (!/FOREIGN KEY constraint failed/.test(messageOf(cause))) return;
    yield* this.#refuseNew({ orphans: [], tables: new Set() }, { cause });
  }

  #survey(): Task<Survey> {
    return surveyForeignKeys(this.#scene.connection, this.#scene.catalogue);
  }

  /** On a connection that has keys off, a step may leave orphans, whatever shares its run. */
  *#allowFree(): Task<void> {
    if (this.#beforeFree === undefined) return;
    const left = newViolations(this.#beforeFree, yield* this.#survey());
    const { orphans, tables } = this.allowed!;
    const names = left.flatMap(({ table, parent }) => [table, parent].map(foldCase));
    this.allowed = { orphans: [...orphans, ...left], tables: new Set([...tables, ...names]) };
    this.#beforeFree = undefined;
  }

  *#refuseNew(before: Survey, details?: { cause: unknown }): Task<void> {
    const { steps, keys } = this.#scene;
    // SQLite itself lets a table be created with a key that can never work.
    const violations = newViolations(before, yield* this.#survey()).filter((
      { key, table, parent },
    ) => key !== MISMATCH || [table, parent].some((name) => this.#unchecked.has(foldCase(name))));
    if (violations.length === 0) return;
    const advice = keys.now ? "Delete or update those rows in the migration" : ADVICE;
    throw new MigrationError(
      `Cannot commit the migrations: ${describeViolations(violations)}. ${advice}`,
      {
        code: "foreign-key",
        index: steps.length === 1 ? steps[0].entry.index : undefined,
        ...details,
      },
    );
  }
}

function mayLeaveOrphans({ entry, mayDropTable, targets }: SqliteStep): boolean {
  // A column that is added with a key and a default gives every row a parent to have.
  const addsKey = /\bADD\b[^]*\bREFERENCES\b/i.test(entry.text);
  return mayDropTable || addsKey || [...targets.values()].some(writesRows);
}

const ADVICE =
  "Foreign keys were off for a part of this run, and there no ON DELETE or ON UPDATE " +
  "action ran. Delete or update those rows in the migration, or put what relies on a cascade in SQL " +
  'of its own, on a connection that has them on. The foreign keys option "off" skips this check';
