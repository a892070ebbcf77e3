import { execute, executeAll, queryRows } from "../../core/connection.ts";
import type { Guard } from "../../core/guard.ts";
import type { Task } from "../../core/task.ts";
import type { Statement } from "../../sql/statements.ts";
import { foldCase } from "../../sql/tokenizer.ts";
import { classify } from "../classify.ts";
import { mindsChildren } from "../keys/by_hand.ts";
import { KEY_FAILED, StandIn, SUSPECTS } from "../keys/triggers.ts";
import type { Catalogue, ForeignKey } from "../schema/catalogue.ts";
import { readRelations } from "../schema/relations.ts";
import type { SqliteStep } from "../step.ts";
import { mayReplace, namesIn, type Target, writesRows } from "../target.ts";
import type { Scene } from "./scene.ts";

/**
 * Foreign keys are off for a whole transaction if one step needs that. This gives them back to the
 * SQL that has not turned them off, as triggers, which a dropped table does not fire. They exist
 * only from one write to the next statement that is none, and only for the keys within its reach.
 */
export class KeyActions implements Guard<SqliteStep> {
  readonly #scene: Scene;
  #on = true;
  /** By their number. One that is undefined cannot work, or is left to the step. */
  #standIns: (StandIn | undefined)[] = [];
  readonly #numbers = new Map<ForeignKey, number>();
  /** The writes that are provided for, and the sets of triggers that exist. */
  readonly #done = new Set<string>();
  #triggers = 0;
  /** The number of values that a suspect can have, or 0 while there is no table for them. */
  #width = 0;

  constructor(scene: Scene) {
    this.#scene = scene;
  }

  *around(_step: SqliteStep, work: Task<void>): Task<void> {
    this.#on = true;
    yield* work;
    yield* this.#remove();
  }

  *aroundStatement(step: SqliteStep, statement: Statement, work: Task<void>): Task<void> {
    const target = step.targets.get(statement);
    if (this.#on && writesRows(target)) {
      yield* this.#install(step, statement, target);
      yield* work;
      if (this.#triggers > 0) yield* this.#settle(step);
      return;
    }
    const role = statement.verb === "PRAGMA" && classify(statement);
    if (role === "keys-on" || role === "keys-off") this.#on = role === "keys-on";
    yield* this.#remove();
    yield* work;
  }

  *#install(step: SqliteStep, { text }: Statement, { action, name }: Target): Task<void> {
    const { connection, catalogue } = this.#scene;
    const replaces = mayReplace(text);
    const removes = action !== "INSERT" || replaces || /\bUPDATE\b/i.test(text);
    if (!this.#isNew(`${removes} ${replaces} ${name}`)) return;
    // The catalogue never sees the triggers: nothing makes it look again while they exist.
    yield* catalogue.update();
    const reach = reachOf(catalogue, name, removes, replaces);
    const strict = isStrict(step);
    const children = strict ? reach.ofChildren.filter(({ deferred }) => !deferred) : [];
    const fresh = [...new Set([...reach.ofParents, ...children])].filter((key) =>
      !this.#numbers.has(key)
    );
    const schema = yield* readRelations(
      connection,
      catalogue,
      fresh.flatMap(({ child, parent }) => [child.name, parent].map(foldCase)),
    );
    for (const key of fresh) {
      const standIn = StandIn.of(key, this.#standIns.length, schema);
      this.#numbers.set(
        key,
        this.#standIns.push(standIn && !mindsChildren(step, standIn) ? standIn : undefined) - 1,
      );
    }

    const triggersOf = (
      keys: readonly ForeignKey[],
      set: string,
      make: (standIn: StandIn) => string[],
    ) =>
      keys.flatMap((key) => {
        const number = this.#numbers.get(key)!, standIn = this.#standIns[number];
        return standIn && this.#isNew(`${set} ${number}`) ? make(standIn) : [];
      });
    const triggers = [
      ...triggersOf(children, "child", (it) => it.onChild()),
      ...triggersOf(reach.ofParents, "parent", (it) => it.onParent(strict)),
      ...triggersOf(reach.replaces ? reach.ofParents : [], "replace", (it) => it.onReplace(strict)),
    ];
    if (triggers.length === 0) return;
    yield* executeAll(connection, [
      ...this.#widen(Math.max(...this.#standIns.map((it) => it?.to.length ?? 0))),
      ...triggers.map((sql) => `CREATE TRIGGER main._evolvebox_key_${this.#triggers++} ${sql}`),
    ]);
  }

  #isNew(what: string): boolean {
    return this.#done.size < this.#done.add(what).size;
  }

  /** Not in the temporary database, which libSQL's server does not allow. */
  #widen(width: number): string[] {
    const slots: string[] = [];
    const exists = this.#width > 0;
    while (this.#width < width) slots.push(`v${this.#width++}`);
    return exists ? slots.map((slot) => `ALTER TABLE main.${SUSPECTS} ADD ${slot}`) : [
      `CREATE TABLE main.${SUSPECTS} (cause, link, ${slots})`,
      `CREATE INDEX main.${SUSPECTS}_cause ON ${SUSPECTS} (cause, link)`,
    ];
  }

  /** After a statement: finishes its cascades, and fails it where SQLite would have. */
  *#settle(step: SqliteStep): Task<void> {
    const { connection } = this.#scene;
    const suspected = new Set<StandIn>();
    for (let seen = 0;;) {
      const rows = (yield* queryRows(
        connection,
        `SELECT link, max(rowid) AS last FROM main.${SUSPECTS} NOT INDEXED
          WHERE rowid > ${seen} AND cause <> 'in the way' GROUP BY link`,
      )).map((row) => row.map(Number));
      if (rows.length === 0) break;
      for (const [link] of rows) suspected.add(this.#standIns[link]!);
      yield* executeAll(
        connection,
        rows.flatMap(([link]) => this.#standIns[link]!.finishDelete(`rowid > ${seen}`)),
      );
      seen = Math.max(...rows.map(([, last]) => last));
    }
    for (const { key, violation } of isStrict(step) ? suspected : []) {
      if (!key.deferred && (yield* queryRows(connection, violation)).length > 0) {
        throw new Error(KEY_FAILED);
      }
    }
    if (suspected.size > 0) yield* execute(connection, `DELETE FROM main.${SUSPECTS}`);
  }

  *#remove(): Task<void> {
    if (this.#done.size === 0) return;
    const drops = Array.from(
      { length: this.#triggers },
      (_, at) => `DROP TRIGGER main._evolvebox_key_${at}`,
    );
    if (this.#width > 0) drops.push(`DROP TABLE main.${SUSPECTS}`);
    this.#standIns = [];
    this.#numbers.clear();
    this.#done.clear();
    this.#triggers = this.#width = 0;
    yield* executeAll(this.#scene.connection, drops);
  }
}

/** Whether SQLite would check each of its statements, in a run of its own. */
function isStrict({ needsKeysOff, defersKeys }: SqliteStep): boolean {
  return !needsKeysOff && !defersKeys;
}

/** The keys that a write to one table can come to, through actions and triggers. */
function reachOf(
  catalogue: Catalogue,
  table: string,
  removes: boolean,
  replaces: boolean,
): { ofParents: ForeignKey[]; ofChildren: ForeignKey[]; replaces: boolean } {
  const ofParents: ForeignKey[] = [], ofChildren: ForeignKey[] = [];
  const reached = new Set([table]);
  for (const name of reached) {
    const object = catalogue.get(name);
    if (object === undefined) continue;
    const triggers = catalogue.attachedTo(name).filter(({ type }) => type === "trigger");
    replaces ||= [object, ...triggers].some(({ sql }) => mayReplace(sql ?? ""));
    for (const { sql } of triggers) for (const used of namesIn(sql!)) reached.add(used);
    ofChildren.push(...object.keys);
    if (!removes && !replaces && triggers.length === 0 && name === table) continue;
    for (const key of catalogue.keysTo(name)) {
      ofParents.push(key);
      if (/CASCADE|SET/.test(key.onDelete + key.onUpdate)) reached.add(foldCase(key.child.name));
    }
  }
  // SQLite acts on the newest key first, and fires the newest trigger first.
  ofParents.sort((a, b) => a.child.row - b.child.row || b.id - a.id);
  return { ofParents, ofChildren, replaces };
}
