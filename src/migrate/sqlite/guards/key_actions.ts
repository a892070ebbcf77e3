import { execute, executeAll, queryRows } from "../../core/connection.ts";
import type { Task } from "../../core/task.ts";
import type { Statement } from "../../sql/statements.ts";
import { foldCase } from "../../sql/tokenizer.ts";
import { type Change, copiesFrom, mayReplace, namesIn, writesRows } from "../change.ts";
import { classify } from "../classify.ts";
import { type Catalogue, type ForeignKey, SCRATCH } from "../schema/catalogue.ts";
import { readRelations } from "../schema/relations.ts";
import type { SqliteStep } from "../step.ts";
import { type EmulatedKey, emulateKey, KEY_FAILED, SUSPECTS } from "./key_triggers.ts";
import type { GuardContext, SqliteGuard } from "./mod.ts";

/** One kind of write to one table, and the keys that it concerns. */
interface Write {
  readonly event: string;
  readonly table: string;
  readonly asParent: ForeignKey[];
  readonly asChild: ForeignKey[];
}

/**
 * Foreign keys are off for a whole transaction if one step needs that. This gives them back to the
 * SQL that has not turned them off, as triggers, which a dropped table does not fire. Each write
 * first puts right the triggers within its reach, and the others stay for the next.
 */
export class KeyActions implements SqliteGuard {
  readonly #context: GuardContext;
  #on = true;
  /** A key that cannot work has undefined. */
  readonly #keys = new Map<ForeignKey, EmulatedKey | undefined>();
  readonly #numbered: (EmulatedKey | undefined)[] = [];
  /** The triggers that exist, by event and table. */
  readonly #installed = new Map<string, { sql: string; names: string[]; tables: string[] }>();
  /** The kind of the last write, if nothing has changed since. */
  #ready = "";
  #seenChanges = 0;
  #triggers = 0;
  /** The number of values that a suspect can have, or 0 while there is no table for them. */
  #width = 0;

  constructor(context: GuardContext) {
    this.#context = context;
  }

  *around(step: SqliteStep, work: Task<void>): Task<void> {
    [this.#on, this.#ready] = [true, ""];
    if (step.entry.run) yield* this.#remove();
    yield* work;
    if (step === this.#context.steps.at(-1)) yield* this.#remove();
  }

  *aroundStatement(step: SqliteStep, statement: Statement, work: Task<void>): Task<void> {
    const change = step.changeOf(statement), role = classify(statement);
    if (role === "keys-on" || role === "keys-off") {
      [this.#on, this.#ready] = [role === "keys-on", ""];
    } else if (!change || /sqlite_(master|schema)/i.test(change.text)) yield* this.#remove();
    else if (!writesRows(change)) yield* this.#remove(new Set([change.name]));
    if (!change || !writesRows(change)) return yield* work;
    yield* this.#install(step, change);
    yield* work;
    if (this.#on && this.#width > 0) yield* this.#settle(step);
  }

  *#install(step: SqliteStep, change: Change): Task<void> {
    const { connection, catalogue } = this.#context;
    const kind = [change.action, change.name, mayReplace(change.text), mayUpdate(change)].join();
    if (this.#ready === kind || (!this.#on && this.#installed.size === 0)) return;
    yield* catalogue.update();
    yield* this.#remove(new Set(catalogue.changes.slice(this.#seenChanges)));
    this.#seenChanges = catalogue.changes.length;
    const strict = isStrict(step);
    const { writes, replaces, mayLoop } = reachOf(catalogue, change, this.#on, strict);
    yield* this.#emulate(writes.flatMap(({ asParent, asChild }) => [...asParent, ...asChild]));

    const changes = step.needsKeysOff && !step.keysOff ? step.changes : [];
    const acting = (keys: ForeignKey[]) =>
      keys.flatMap((key) => this.#keys.get(key) ?? []).filter((it) =>
        !handlesChildren(changes, it)
      );
    const statements: string[] = [];
    for (const { event, table, asParent, asChild } of writes) {
      const parents = acting(asParent), id = `${event} ${table}`;
      const wanted = [
        ...acting(asChild).map((key) => key.onChild(event)),
        ...parents.flatMap((key) => key.onParent(event, strict, mayLoop)),
        ...replaces ? parents.flatMap((key) => key.onReplace(event, strict)) : [],
      ];
      const sql = wanted.join();
      if (sql === (this.#installed.get(id)?.sql ?? "")) continue;
      statements.push(...this.#uninstall(id));
      const names = wanted.map(() => `main.${SCRATCH}key_${this.#triggers++}`);
      statements.push(...names.map((name, at) => `CREATE TRIGGER ${name} ${wanted[at]}`));
      this.#installed.set(id, { sql, names, tables: [...asParent, ...asChild].flatMap(endsOf) });
    }
    yield* executeAll(connection, statements);
    this.#ready = kind;
  }

  /** Reads the keys that are new, and gives the table of suspects room for their values. */
  *#emulate(keys: readonly ForeignKey[]): Task<void> {
    const { connection, catalogue } = this.#context;
    const fresh = [...new Set(keys)].filter((key) => !this.#keys.has(key));
    const schema = yield* readRelations(connection, catalogue, fresh.flatMap(endsOf));
    const statements: string[] = [];
    for (const key of fresh) {
      const emulated = emulateKey(key, this.#numbered.length, schema);
      this.#keys.set(key, emulated);
      this.#numbered.push(emulated);
      // Not in the temporary database, which libSQL's server does not allow.
      if (this.#width === 0) {
        statements.push(`CREATE TABLE main.${SUSPECTS} (cause, link, v${this.#width++})`);
        statements.push(`CREATE INDEX main.${SUSPECTS}_cause ON ${SUSPECTS} (cause, link)`);
      }
      while (this.#width < key.from.length) {
        statements.push(`ALTER TABLE main.${SUSPECTS} ADD v${this.#width++}`);
      }
    }
    yield* executeAll(connection, statements);
  }

  /** After a statement: finishes its cascades, and fails it where SQLite would have. */
  *#settle(step: SqliteStep): Task<void> {
    const { connection } = this.#context;
    const suspected = new Set<EmulatedKey>();
    for (let seen = 0;;) {
      const rows = yield* queryRows(
        connection,
        `SELECT link, max(rowid) AS last FROM main.${SUSPECTS} NOT INDEXED
          WHERE rowid > ${seen} AND cause <> 'in the way' GROUP BY link`,
      );
      if (rows.length === 0) break;
      const keys = rows.map(([link]) => this.#numbered[Number(link)]!);
      for (const key of keys) suspected.add(key);
      yield* executeAll(connection, keys.flatMap((key) => key.finishDelete(seen)));
      seen = Math.max(...rows.map(([, last]) => Number(last)));
    }
    for (const { key, violation } of isStrict(step) ? suspected : []) {
      if (key.deferred || (yield* queryRows(connection, violation())).length === 0) continue;
      throw new Error(KEY_FAILED);
    }
    if (suspected.size > 0) yield* execute(connection, `DELETE FROM main.${SUSPECTS}`);
  }

  /** Removes what concerns these tables, or else everything. */
  *#remove(tables?: ReadonlySet<string>): Task<void> {
    const concerns = (names: string[]) => !tables || names.some((name) => tables.has(name));
    const drops = [...this.#installed].flatMap(([id, { tables }]) =>
      concerns(tables) ? this.#uninstall(id) : []
    );
    for (const key of this.#keys.keys()) if (concerns(endsOf(key))) this.#keys.delete(key);
    if (!tables && this.#width > 0) drops.push(`DROP TABLE main.${SUSPECTS}`);
    if (!tables) this.#width = 0;
    this.#ready = "";
    yield* executeAll(this.#context.connection, drops);
  }

  #uninstall(id: string): string[] {
    const names = this.#installed.get(id)?.names ?? [];
    this.#installed.delete(id);
    return names.map((name) => `DROP TRIGGER ${name}`);
  }
}

/** Whether SQLite would check each of its statements, in a run of its own. */
function isStrict({ needsKeysOff, defersKeys }: SqliteStep): boolean {
  return !needsKeysOff && !defersKeys;
}

function mayUpdate({ action, text }: Change): boolean {
  return action !== "DELETE" && /\bUPDATE\b/i.test(text);
}

function endsOf({ child, parent }: ForeignKey): string[] {
  return [foldCase(child.name), foldCase(parent)];
}

/** The writes that a statement can lead to, through triggers and, while they are on, keys. */
function reachOf(catalogue: Catalogue, change: Change, keysOn: boolean, strict: boolean) {
  const writes = new Map<string, Write>();
  let replaces = mayReplace(change.text), mayLoop = false;
  const add = (event: string, table: string) => {
    const id = `${event} ${table}`;
    if (writes.has(id)) mayLoop = true;
    else if (catalogue.get(table)) writes.set(id, { event, table, asParent: [], asChild: [] });
  };
  add(change.action, change.name);
  if (change.action === "INSERT" && mayUpdate(change)) add("UPDATE", change.name);
  for (const { event, table, asParent, asChild } of writes.values()) {
    const object = catalogue.get(table)!;
    const triggers = catalogue.attachedTo(table).filter(({ type }) => type === "trigger");
    replaces ||= [object, ...triggers].some(({ sql }) => mayReplace(sql ?? ""));
    for (const used of triggers.flatMap(({ sql }) => [...namesIn(sql!)])) {
      for (const event of ["INSERT", "UPDATE", "DELETE"]) add(event, used);
    }
    if (!keysOn) continue;
    if (strict && event !== "DELETE") asChild.push(...object.keys.filter((key) => !key.deferred));
    if (event === "INSERT" && !replaces && triggers.length === 0 && table === change.name) continue;
    // SQLite acts on the newest key first, and fires the newest trigger first.
    asParent.push(
      ...catalogue.keysTo(table).sort((a, b) => a.child.row - b.child.row || b.id - a.id),
    );
    for (const { child, onDelete, onUpdate } of asParent) {
      const updates = /SET/.test(onDelete) || (event === "UPDATE" && /CASCADE|SET/.test(onUpdate));
      if (onDelete === "CASCADE") add("DELETE", foldCase(child.name));
      if (updates) add("UPDATE", foldCase(child.name));
    }
  }
  return { writes: [...writes.values()], replaces, mayLoop };
}

/**
 * Whether SQL that drops a table, and does not say where keys are off, looks after a key's
 * children itself. It then counts on keys being off, and an action would lose rows that it keeps.
 */
export function handlesChildren(
  changes: readonly Change[],
  { key, to }: Pick<EmulatedKey, "key" | "to">,
): boolean {
  const [child, parent] = endsOf(key);
  let copied = false, emptied = false, emptiedAfterCopy = false;
  for (const change of changes) {
    const { action, name, rest, text } = change;
    if (name === child && action === "UPDATE") {
      const assigned = namesIn(text.split(/\bWHERE\b/i)[0]);
      if (key.from.some((column) => assigned.has(foldCase(column)))) return true;
    }
    copied ||= copiesFrom(change, parent);
    if (name !== parent) continue;
    if (action === "DELETE") [emptied, emptiedAfterCopy] = [true, copied];
    if (action === "DROP" && emptiedAfterCopy) return true;
    if (action === "INSERT" && (emptied || mayReplace(text))) {
      const listed = namesIn(text.slice(text.indexOf("("), text.indexOf(")")));
      if (rest[0] !== "(" || to.every((column) => listed.has(column))) return true;
    }
  }
  return false;
}
