import { type Bodies, describeBody, readBodies } from "./bodies.ts";
import { acceptsBreaks } from "./compatibility/inspect.ts";
import type { MigrationConnection } from "./drivers/connection.ts";
import { queryValue } from "./engines/engine.ts";
import { type Entry, label } from "./entry.ts";
import { MigrationError } from "./error.ts";
import type { Step } from "./step.ts";
import type { Task } from "./task.ts";

type Connection = MigrationConnection<unknown>;

const ADVICE = "A view or a trigger follows a table when that is renamed, and is not told when a " +
  "table or a column is dropped. Drop it before the change and create it again afterwards, in " +
  "that migration or a later one of the same run. To leave it broken, mark the migration with " +
  '"-- evolvebox: breaking", or `breaking: true`';

/** Finds the views and triggers that worked until a step took away something that they use. */
export class BrokenBodies {
  readonly #connection: Connection;
  readonly #breakers = new Map<string, Entry>();
  #last: { schemaVersion: unknown; bodies: Bodies } | undefined;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Does a step's work, and adds the triggers that it breaks to the breaks that the work gives. */
  *during(step: Step, work: Task<string[] | void>): Task<string[]> {
    const before = step.mayBreakBodies ? yield* this.#read() : undefined;
    const breaks = (yield* work) ?? [];
    if (!before?.size) return breaks;
    for (const [key, body] of yield* this.#read()) {
      if (!body.fault || !before.has(key) || before.get(key)!.fault) continue;
      this.#breakers.set(key, step.entry);
      // The comparison of schemas finds the views.
      if (body.verb !== "SELECT") {
        breaks.push(`${describeBody(body)} no longer works: ${body.fault}`);
      }
    }
    return breaks;
  }

  /** The error for those that are still broken. A later step may have mended what one broke. */
  *fault(): Task<MigrationError | undefined> {
    if (this.#breakers.size === 0) return undefined;
    const bodies = yield* this.#read();
    const broken = [...this.#breakers]
      .filter(([key, entry]) => bodies.get(key)?.fault && !acceptsBreaks(entry));
    if (broken.length === 0) return undefined;
    const faults = broken.map(([key, entry]) => {
      const body = bodies.get(key)!;
      return `${label(entry)} breaks ${describeBody(body)} (${body.fault})`;
    });
    return new MigrationError(`Cannot commit the migrations: ${faults.join("; ")}. ${ADVICE}`, {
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
