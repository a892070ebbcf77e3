import type { MigrationConnection } from "./drivers/connection.ts";
import { queryValue, quietly } from "./engines/engine.ts";
import type { Step } from "./step.ts";
import type { Task } from "./task.ts";

/**
 * Does a step's work, and puts back the pragmas with which it lifts one of SQLite's safeguards. No
 * rollback resets them, and what a later entry does must not depend on sharing a run with this one.
 */
export function* restoringSafeguards<Db>(
  connection: MigrationConnection<Db>,
  { safeguards }: Step,
  work: Task<void>,
): Task<void> {
  const undo: string[] = [];
  for (const name of safeguards) {
    undo.push(`PRAGMA ${name} = ${Number(yield* queryValue(connection, `PRAGMA ${name}`))}`);
  }
  try {
    yield* work;
  } finally {
    for (const sql of undo) yield* quietly(() => connection.run(sql));
  }
}
