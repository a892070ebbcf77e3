// SQLite compiles the body of a view or a trigger only for a statement that uses it.
import { type Connection, executeAll } from "../../core/connection.ts";
import type { Task } from "../../core/task.ts";
import { foldCase, nameOf, quoteName, tokensOf } from "../../sql/tokenizer.ts";
import { idOf } from "../change.ts";
import type { Catalogue, SchemaObject } from "./catalogue.ts";
import { faultsOf } from "./faults.ts";
import { readRelations, type Schema } from "./relations.ts";

/** What the program's own connection may have, or allow. */
const WANT_OF_CONNECTION =
  /no such (function|collation|module)|unknown function|number of arguments|unsafe use/;

export function isBody({ type }: SchemaObject): boolean {
  return type === "view" || type === "trigger";
}

/** The kind of write that fires a trigger. */
export function eventOf({ sql }: SchemaObject): string {
  return tokensOf(sql, "sqlite", 12).find((token) => /^(INSERT|UPDATE|DELETE)$/.test(token))!;
}

/** The views and triggers that use these names, however indirectly, or bear one of them. */
export function bodiesUsing(catalogue: Catalogue, names: readonly string[]): SchemaObject[] {
  const named = catalogue.among(names.flatMap((name) => [name, idOf({ type: "trigger", name })]));
  const reached = new Set([...names, ...named.map(({ table }) => table)]);
  const bodies = new Set<SchemaObject>();
  for (const name of reached) {
    for (const user of catalogue.usersOf(name).filter(isBody)) {
      bodies.add(user);
      reached.add(user.table);
    }
  }
  return [...bodies];
}

/** Why those of these views and triggers that do not compile fail, by id. It runs none of them. */
export function* compileBodies(
  catalogue: Catalogue,
  ids: Iterable<string>,
): Task<Map<string, string>> {
  const { connection } = catalogue, bodies = catalogue.among(ids).filter(isBody);
  const written = bodies.flatMap(({ type, table }) => type === "trigger" ? table : []);
  const schema = yield* readRelations(catalogue, written);
  const statements = bodies.map((body) => statementOf(body, schema));
  const failures = yield* compile(connection, [...new Set(statements)]);
  const faults = new Map<string, string>();
  for (const [at, body] of bodies.entries()) {
    const sql = statements[at];
    let fault = failures.get(sql);
    if (fault && body.type === "trigger") {
      // The statement may fail for another trigger, or for none, as with a key to a missing table.
      const fired = catalogue.triggersOn(body.table).filter((it) => eventOf(it) === eventOf(body));
      const alone = yield* compileWithout(connection, sql, fired.filter((it) => it !== body));
      fault = alone === (yield* compileWithout(connection, sql, fired)) ? undefined : alone;
    }
    if (fault && !wantsConnection(fault, catalogue)) faults.set(idOf(body), fault);
  }
  return faults;
}

function* compileWithout(
  connection: Connection,
  sql: string,
  triggers: readonly SchemaObject[],
): Task<string | undefined> {
  const drops = triggers.map(({ name }) => `DROP TRIGGER main.${quoteName(name)}`);
  yield* executeAll(connection, ["SAVEPOINT evolvebox_bodies", ...drops]);
  const faults = yield* compile(connection, [sql]);
  yield* executeAll(connection, ["ROLLBACK TO evolvebox_bodies", "RELEASE evolvebox_bodies"]);
  return faults.get(sql);
}

function compile(connection: Connection, statements: string[]): Task<Map<string, string>> {
  return faultsOf(connection, statements, (some) => executeAll(connection, some));
}

/** It touches no row. `EXPLAIN` would not do: some clients cache it, and others never finish it. */
function statementOf(body: SchemaObject, schema: Schema): string {
  const target = `main.${quoteName(body.table)}`;
  if (body.type === "view") return `SELECT * FROM ${target} WHERE 0 LIMIT 0`;
  if (eventOf(body) === "DELETE") return `DELETE FROM ${target} WHERE 0`;
  // Every column, because a trigger may be for some of them only.
  const columns = [...schema.get(body.table)?.columns.values() ?? []]
    .flatMap(({ name, generated }) => generated ? [] : quoteName(name));
  // A broken view has no columns to list. Reading it fails with or without the trigger.
  if (columns.length === 0) return `SELECT 1 FROM ${target} WHERE 0 LIMIT 0`;
  return eventOf(body) === "INSERT"
    ? `INSERT INTO ${target} (${columns[0]}) SELECT NULL WHERE 0`
    : `UPDATE ${target} SET ${columns.map((name) => `${name} = NULL`)} WHERE 0`;
}

/** SQLite reports a missing table-valued function as a missing table. */
function wantsConnection(fault: string, catalogue: Catalogue): boolean {
  const table = /no such table: (?:main\.)?(.*)/s.exec(fault)?.[1];
  if (table === undefined) return WANT_OF_CONNECTION.test(fault);
  const isCall = (token: string, at: number, tokens: string[]) =>
    tokens[at + 1] === "(" && nameOf(token) === foldCase(table) &&
    ["FROM", "JOIN", ",", "IN"].includes(tokens[at - 1]);
  return catalogue.usersOf(foldCase(table)).some(({ sql }) => tokensOf(sql, "sqlite").some(isCall));
}
