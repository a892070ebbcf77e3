import { type Connection, executeAll } from "../../core/connection.ts";
import type { Task } from "../../core/task.ts";
import { foldCase, nameOf, quoteName, tokensOf } from "../../sql/tokenizer.ts";
import { type Catalogue, idOf, type SchemaObject } from "./catalogue.ts";
import { faultsOf } from "./faults.ts";
import { readRelations, type Schema } from "./relations.ts";

/** A view or a trigger. SQLite compiles its body only for a statement that uses it. */
export interface Body {
  readonly name: string;
  /** That statement's verb, which for a view is SELECT, and its table. */
  readonly verb: string;
  readonly table: string;
  /** Why it does not compile. */
  fault?: string;
}

/** By the id that the catalogue knows them by. */
export type Bodies = ReadonlyMap<string, Body>;

const EVENTS = ["INSERT", "UPDATE", "DELETE"];
/** What the program's own connection may have, or allow. */
const WANT_OF_CONNECTION =
  /no such (function|collation|module)|unknown function|number of arguments|unsafe use/;

export function describeBody({ name, verb, table }: Body): string {
  return verb === "SELECT" ? `view ${name}` : `trigger ${name} for ${verb} on ${table}`;
}

/** The views and triggers that use these names, however indirectly, or bear one of them. */
export function bodiesUsing(catalogue: Catalogue, names: Iterable<string>): SchemaObject[] {
  const reached = new Set(names), bodies = new Set<SchemaObject>();
  for (const name of [...reached]) {
    for (const own of [catalogue.get(name), catalogue.get(name, "TRIGGER")]) {
      if (own) reached.add(foldCase(own.table));
    }
  }
  for (const name of reached) {
    for (const user of catalogue.usersOf(name).filter(isBody)) {
      bodies.add(user);
      reached.add(foldCase(user.table));
    }
  }
  return [...bodies];
}

export function isBody({ type }: SchemaObject): boolean {
  return type === "view" || type === "trigger";
}

/** Compiles views and triggers without running them. A transaction must be open. */
export function* readBodies(
  connection: Connection,
  catalogue: Catalogue,
  objects: readonly SchemaObject[],
): Task<Bodies> {
  if (objects.length === 0) return new Map();
  // A statement compiles all the triggers that it fires.
  const all = new Set(
    objects.flatMap((object) =>
      object.type === "view" ? object : catalogue.attachedTo(foldCase(object.table)).filter(isBody)
    ),
  );
  const bodies = new Map<string, Body>();
  const byStatement = new Map<string, Body[]>();
  for (const { type, name, table, sql } of [...all].sort((a, b) => a.row - b.row)) {
    const verb = type === "view"
      ? "SELECT"
      : tokensOf(sql!, "sqlite", 12).find((token) => EVENTS.includes(token))!;
    const body = { name, verb, table };
    const statement = `${verb} ${foldCase(table)}`;
    bodies.set(idOf(foldCase(name), type), body);
    byStatement.set(statement, [...byStatement.get(statement) ?? [], body]);
  }
  const written = [...all].flatMap(({ type, table }) => type === "trigger" ? foldCase(table) : []);
  const schema = yield* readRelations(connection, catalogue, written);
  const groups = new Map(
    [...byStatement.values()].map((together) => [statementOf(together[0], schema), together]),
  );
  for (const [sql, fault] of yield* compile(connection, [...groups.keys()])) {
    yield* blame(connection, sql, fault, groups.get(sql)!);
  }
  for (const body of bodies.values()) {
    if (body.fault && wantsConnection(body.fault, catalogue)) delete body.fault;
  }
  return bodies;
}

/** Sets the faults of a view, or of the triggers that a failing statement fires. */
function* blame(
  connection: Connection,
  sql: string,
  fault: string,
  together: readonly Body[],
): Task<void> {
  if (together[0].verb === "SELECT") return void (together[0].fault = fault);
  // The statement may fail for another trigger, or for none, as with a key to a missing table.
  const ownFault = yield* compileWithout(connection, sql, together);
  for (const body of together) {
    const alone = yield* compileWithout(connection, sql, together.filter((it) => it !== body));
    if (alone !== ownFault) body.fault = alone;
  }
}

function* compileWithout(
  connection: Connection,
  sql: string,
  triggers: readonly Body[],
): Task<string | undefined> {
  const drops = triggers.map(({ name }) => `DROP TRIGGER main.${quoteName(name)}`);
  yield* executeAll(connection, ["SAVEPOINT evolvebox_bodies", ...drops]);
  const faults = yield* compile(connection, [sql]);
  yield* executeAll(connection, ["ROLLBACK TO evolvebox_bodies", "RELEASE evolvebox_bodies"]);
  return faults.get(sql);
}

function compile(connection: Connection, statements: readonly string[]): Task<Map<string, string>> {
  return faultsOf(connection, statements, (some) => executeAll(connection, some));
}

/** It touches no row. `EXPLAIN` would not do: some clients cache it, and others never finish it. */
function statementOf({ verb, table }: Body, schema: Schema): string {
  const target = `main.${quoteName(table)}`;
  if (verb === "SELECT") return `SELECT * FROM ${target} WHERE 0 LIMIT 0`;
  if (verb === "DELETE") return `DELETE FROM ${target} WHERE 0`;
  // Every column, because a trigger may be for some of them only.
  const columns = [...schema.get(foldCase(table))?.columns.values() ?? []]
    .flatMap(({ name, generated }) => generated ? [] : quoteName(name));
  // A broken view has no columns to list. Reading it fails with or without the trigger.
  if (columns.length === 0) return `SELECT 1 FROM ${target} WHERE 0 LIMIT 0`;
  return verb === "INSERT"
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
  return catalogue.usersOf(foldCase(table)).some(({ sql }) =>
    tokensOf(sql ?? "", "sqlite").some(isCall)
  );
}
