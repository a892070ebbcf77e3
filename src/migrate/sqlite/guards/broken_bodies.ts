import { type Connection, queryValue } from "../../core/connection.ts";
import { type Entry, label } from "../../core/entry.ts";
import type { Guard } from "../../core/guard.ts";
import type { Task } from "../../core/task.ts";
import { MigrationError } from "../../error.ts";
import { type Bodies, describeBody, readBodies } from "../schema/bodies.ts";
import type { SqliteStep } from "../step.ts";
import { acceptsBreaks, type Breaks } from "./compatibility.ts";

const ADVICE = "A view or a trigger follows a table when that is renamed, and is not told when a " +
  "table or a column is dropped. Drop it before the change and create it again afterwards, in " +
  "that migration or a later one of the same run. To leave it broken, mark the migration with " +
  '"-- evolvebox: breaking", or `breaking: true`';

/** Finds the views and triggers that worked until a step took away something that they use. */
export class BrokenBodies implements Guard<SqliteStep> {
  readonly #connection: Connection;
  readonly #breaks: Breaks;
  readonly #breakers = new Map<string, Entry>();
  #last: { schemaVersion: unknown; bodies: Bodies } | undefined;

  constructor(connection: Connection, breaks: Breaks) {
    this.#breaks = breaks;
    this.#connection = connection;
  }

  *around(step: SqliteStep, work: Task<void>): Task<void> {
    const before = step.mayBreakBodies ? yield* this.#read() : undefined;
    yield* work;
    if (!before?.size) return;
    for (const [key, body] of yield* this.#read()) {
      if (!body.fault || !before.has(key) || before.get(key)!.fault) continue;
      this.#breakers.set(key, step.entry);
      // The comparison of schemas finds the views.
      if (body.verb !== "SELECT") {
        this.#breaks.ofStep.push(`${describeBody(body)} no longer works: ${body.fault}`);
      }
    }
  }

  *check(): Task<void> {
    if (this.#breakers.size === 0 || !this.#breaks.stopRun) return;
    const bodies = yield* this.#read();
    const broken = [...this.#breakers]
      .filter(([key, entry]) => bodies.get(key)?.fault && !acceptsBreaks(entry));
    if (broken.length === 0) return;
    const faults = broken.map(([key, entry]) => {
      const body = bodies.get(key)!;
      return `${label(entry)} breaks ${describeBody(body)} (${body.fault})`;
    });
    throw new MigrationError(`Cannot commit the migrations: ${faults.join("; ")}. ${ADVICE}`, {
      code: "incompatible",
      index: broken[0][1].index,
    });
  }

  *#read(): Task<Bodies> {
    const schemaVersion = yield* queryValue(this.#connection, "PRAGMA main.schema_version");
    if (this.#last === undefined || this.#last.schemaVersion !== schemaVersion) {
      this.#last = { schemaVersion, bodies: yield* readBodies(this.#connection) };
    }
    return this.#last.bodies;
  }
}
