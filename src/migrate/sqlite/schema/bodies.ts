import { type Connection, queryRows } from "../../core/connection.ts";
import { messageOf } from "../../core/failure.ts";
import { type Task, wait } from "../../core/task.ts";
import { foldCase, nameOf, quoteName, tokensOf } from "../../sql/tokenizer.ts";

/** A view or a trigger. SQLite compiles its body only for a statement that uses it. */
export interface Body {
  readonly name: string;
  /** That statement's verb, which for a view is SELECT, and its table. */
  readonly verb: string;
  readonly table: string;
  /** Why it does not compile. */
  fault?: string;
}

/** By kind and name, in folded case. */
export type Bodies = ReadonlyMap<string, Body>;

const EVENTS = ["INSERT", "UPDATE", "DELETE"];
/** What the program's own connection may have, or allow. */
const WANT_OF_CONNECTION =
  /no such (function|collation|module)|unknown function|number of arguments|unsafe use/;

export function describeBody({ name, verb, table }: Body): string {
  return verb === "SELECT" ? `view ${name}` : `trigger ${name} for ${verb} on ${table}`;
}

/** Compiles every view and trigger without running it. A transaction must be open. */
export function* readBodies(connection: Connection): Task<Bodies> {
  const rows = yield* queryRows<string[]>(
    connection,
    "SELECT type, name, tbl_name, sql FROM main.sqlite_master WHERE type IN ('view', 'trigger')",
  );
  const bodies = new Map<string, Body>();
  const byStatement = new Map<string, Body[]>();
  for (const [type, name, table, sql] of rows) {
    const verb = type === "view"
      ? "SELECT"
      : tokensOf(sql, "sqlite", 12).find((token) => EVENTS.includes(token))!;
    const body = { name, verb, table };
    const statement = `${verb} ${foldCase(table)}`;
    bodies.set(`${type} ${foldCase(name)}`, body);
    byStatement.set(statement, [...byStatement.get(statement) ?? [], body]);
  }
  for (const together of byStatement.values()) yield* findFaults(connection, together);
  for (const body of bodies.values()) {
    if (body.fault && wantsConnection(body.fault, rows.map((row) => row[3]))) delete body.fault;
  }
  return bodies;
}

/** Sets the faults of a view, or of the triggers that one statement fires. */
function* findFaults(connection: Connection, together: readonly Body[]): Task<void> {
  const sql = yield* statementOf(connection, together[0]);
  const fault = yield* compile(connection, sql);
  if (fault === undefined) return;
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
  yield* wait(connection.run("SAVEPOINT evolvebox_bodies"));
  for (const { name } of triggers) {
    yield* wait(connection.run(`DROP TRIGGER main.${quoteName(name)}`));
  }
  const fault = yield* compile(connection, sql);
  yield* wait(connection.run("ROLLBACK TO evolvebox_bodies"));
  yield* wait(connection.run("RELEASE evolvebox_bodies"));
  return fault;
}

function* compile(connection: Connection, sql: string): Task<string | undefined> {
  try {
    // Not as a query, which libSQL leaves unfinished, so that no table could then be dropped.
    yield* wait(connection.run(`EXPLAIN QUERY PLAN ${sql}`));
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

function* statementOf(connection: Connection, { verb, table }: Body): Task<string> {
  const target = `main.${quoteName(table)}`;
  if (verb === "SELECT") return `SELECT * FROM ${target}`;
  if (verb === "INSERT") return `INSERT INTO ${target} DEFAULT VALUES`;
  if (verb === "DELETE") return `DELETE FROM ${target}`;
  // Every column, because a trigger may be for some of them only.
  let columns: unknown[][];
  try {
    columns = yield* wait(connection.query(`PRAGMA main.table_info(${quoteName(table)})`));
  } catch {
    // A broken view has no columns to list. Reading it fails with or without the trigger.
    return `SELECT * FROM ${target}`;
  }
  return `UPDATE ${target} SET ${columns.map(([, name]) => `${quoteName(String(name))} = NULL`)}`;
}

/** SQLite reports a missing table-valued function as a missing table. */
function wantsConnection(fault: string, definitions: readonly string[]): boolean {
  const table = /no such table: (?:main\.)?(.*)/s.exec(fault)?.[1];
  if (table === undefined) return WANT_OF_CONNECTION.test(fault);
  const isCall = (token: string, at: number, tokens: string[]) =>
    tokens[at + 1] === "(" && nameOf(token) === foldCase(table) &&
    ["FROM", "JOIN", ",", "IN"].includes(tokens[at - 1]);
  return definitions.some((sql) => tokensOf(sql, "sqlite").some(isCall));
}
