import { execute, executeAll, queryRows } from "../../core/connection.ts";
import type { Task } from "../../core/task.ts";
import { type Change, copiesFrom, mayReplace, namesIn, writesRows } from "../change.ts";
import { type Catalogue, SCRATCH } from "../schema/catalogue.ts";
import { changesChildren, type ForeignKey } from "../schema/definition.ts";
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
export function emulateKeyActions({ connection, catalogue, steps }: GuardContext): SqliteGuard {
  /** A key that cannot work has undefined. */
  const emulated = new Map<ForeignKey, EmulatedKey | undefined>();
  const numbered: (EmulatedKey | undefined)[] = [];
  /** The triggers that exist, by event and table. */
  const installed = new Map<string, { sql: string; names: string[]; keys: ForeignKey[] }>();
  /** The kind of the last write, if nothing has changed since. */
  let ready = "";
  let seenChanges = 0, triggers = 0;
  /** The number of values that a suspect can have, or 0 while there is no table for them. */
  let width = 0;

  function* install(step: SqliteStep, change: Change): Task<void> {
    const kind = [change.action, change.name, mayReplace(change.text), mayUpdate(change)].join();
    if (ready === kind) return;
    yield* catalogue.update();
    yield* remove(new Set(catalogue.changes.slice(seenChanges)));
    seenChanges = catalogue.changes.length;
    const strict = isStrict(step);
    const { writes, replaces, mayLoop } = reachOf(catalogue, change, strict);
    yield* emulate(writes.flatMap(({ asParent, asChild }) => [...asParent, ...asChild]));

    const acting = (keys: ForeignKey[]) =>
      keys.flatMap((key) => emulated.get(key) ?? []).filter((it) => !handlesChildren(step, it.key));
    const statements: string[] = [];
    for (const { event, table, asParent, asChild } of writes) {
      const parents = acting(asParent), id = `${event} ${table}`;
      const wanted = [
        ...acting(asChild).map((key) => key.onChild(event)),
        ...parents.flatMap((key) => key.onParent(event, strict, mayLoop)),
        ...replaces ? parents.flatMap((key) => key.onReplace(event, strict)) : [],
      ];
      const sql = wanted.join();
      if (sql === (installed.get(id)?.sql ?? "")) continue;
      statements.push(...uninstall(id));
      const names = wanted.map(() => `main.${SCRATCH}key_${triggers++}`);
      statements.push(...names.map((name, at) => `CREATE TRIGGER ${name} ${wanted[at]}`));
      installed.set(id, { sql, names, keys: [...asParent, ...asChild] });
    }
    yield* executeAll(connection, statements);
    ready = kind;
  }

  /** Reads the keys that are new, and gives the table of suspects room for their values. */
  function* emulate(keys: readonly ForeignKey[]): Task<void> {
    const fresh = [...new Set(keys)].filter((key) => !emulated.has(key));
    const tables = fresh.flatMap(({ child, parent }) => [child, parent]);
    const schema = yield* readRelations(catalogue, tables);
    const statements: string[] = [];
    for (const key of fresh) {
      emulated.set(key, emulateKey(key, numbered.length, schema));
      numbered.push(emulated.get(key));
      // Not in the temporary database, which libSQL's server does not allow.
      if (width === 0) {
        statements.push(`CREATE TABLE main.${SUSPECTS} (cause, link, v${width++})`);
        statements.push(`CREATE INDEX main.${SUSPECTS}_cause ON ${SUSPECTS} (cause, link)`);
      }
      while (width < key.from.length) {
        statements.push(`ALTER TABLE main.${SUSPECTS} ADD v${width++}`);
      }
    }
    yield* executeAll(connection, statements);
  }

  /** After a statement: finishes its cascades, and fails it where SQLite would have. */
  function* settle(step: SqliteStep): Task<void> {
    const suspected = new Set<EmulatedKey>();
    for (let seen = 0;;) {
      const sql = `SELECT link, max(rowid) AS last FROM main.${SUSPECTS} NOT INDEXED
        WHERE rowid > ${seen} AND cause <> 'in the way' GROUP BY link`;
      const rows = yield* queryRows(connection, sql);
      if (rows.length === 0) break;
      const keys = rows.map(([link]) => numbered[Number(link)]!);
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
  function* remove(tables?: ReadonlySet<string>): Task<void> {
    const concerns = (it: ForeignKey) => !tables || tables.has(it.child) || tables.has(it.parent);
    const drops = [...installed].flatMap(([id, it]) => it.keys.some(concerns) ? uninstall(id) : []);
    for (const key of emulated.keys()) if (concerns(key)) emulated.delete(key);
    if (!tables && width > 0) drops.push(`DROP TABLE main.${SUSPECTS}`);
    if (!tables) width = 0;
    ready = "";
    yield* executeAll(connection, drops);
  }

  function uninstall(id: string): string[] {
    const names = installed.get(id)?.names ?? [];
    installed.delete(id);
    return names.map((name) => `DROP TRIGGER ${name}`);
  }

  return {
    *around(step, work) {
      ready = "";
      if (step.entry.run) yield* remove();
      yield* work;
      if (step === steps.at(-1)) yield* remove();
    },
    *aroundStatement(step, statement, work) {
      // The pragma that turns keys off is no change either, so it removes every trigger.
      const change = step.changeOf(statement);
      if (!change || /sqlite_(master|schema)/i.test(change.text)) yield* remove();
      else if (!writesRows(change)) yield* remove(new Set([change.name]));
      if (!change || !writesRows(change) || !step.hasKeysOnAt(change)) return yield* work;
      yield* install(step, change);
      yield* work;
      if (width > 0) yield* settle(step);
    },
  };
}

/** Whether SQLite would check each of its statements, in a run of its own. */
function isStrict({ needsKeysOff, defersKeys }: SqliteStep): boolean {
  return !needsKeysOff && !defersKeys;
}

function mayUpdate({ action, text }: Change): boolean {
  return action !== "DELETE" && /\bUPDATE\b/i.test(text);
}

/** The writes that a statement can lead to, through triggers and keys. */
function reachOf(catalogue: Catalogue, change: Change, strict: boolean) {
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
    const triggers = catalogue.triggersOn(table);
    replaces ||= [object, ...triggers].some(({ sql }) => mayReplace(sql));
    for (const used of triggers.flatMap(({ sql }) => [...namesIn(sql)])) {
      for (const event of ["INSERT", "UPDATE", "DELETE"]) add(event, used);
    }
    if (strict && event !== "DELETE") asChild.push(...object.keys.filter((key) => !key.deferred));
    if (event === "INSERT" && !replaces && triggers.length === 0 && table === change.name) continue;
    // SQLite acts on the newest key first, and fires the newest trigger first.
    asParent.push(...catalogue.keysTo(table));
    for (const { child, onDelete, onUpdate } of asParent) {
      const updates = /SET/.test(onDelete) || (event === "UPDATE" && changesChildren(onUpdate));
      if (onDelete === "CASCADE") add("DELETE", child);
      if (updates) add("UPDATE", child);
    }
  }
  return { writes: [...writes.values()], replaces, mayLoop };
}

/**
 * Whether SQL that drops a table, and does not say where keys are off, looks after a key's
 * children itself. It then counts on keys being off, and an action would lose rows that it keeps.
 */
export function handlesChildren(step: SqliteStep, key: ForeignKey): boolean {
  if (!step.needsKeysOff || step.keysOff) return false;
  let copied = false, emptied = false, emptiedAfterCopy = false;
  for (const change of step.changes) {
    const { action, name, rest, text } = change;
    if (name === key.child && action === "UPDATE") {
      const assigned = namesIn(text.split(/\bWHERE\b/i)[0]);
      if (key.from.some((column) => assigned.has(column))) return true;
    }
    copied ||= copiesFrom(change, key.parent);
    if (name !== key.parent) continue;
    if (action === "DELETE") [emptied, emptiedAfterCopy] = [true, copied];
    if (action === "DROP" && emptiedAfterCopy) return true;
    if (action === "INSERT" && (emptied || mayReplace(text))) {
      const listed = namesIn(text.slice(text.indexOf("("), text.indexOf(")")));
      if (rest[0] !== "(" || key.to.every((column) => listed.has(column))) return true;
    }
  }
  return false;
}
