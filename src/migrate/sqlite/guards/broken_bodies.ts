import { type Entry, label } from "../../core/entry.ts";
import type { Guard } from "../../core/guard.ts";
import type { Task } from "../../core/task.ts";
import { MigrationError } from "../../error.ts";
import { type Bodies, bodiesUsing, describeBody, isBody, readBodies } from "../schema/bodies.ts";
import type { SqliteStep } from "../step.ts";
import { acceptsBreaks } from "./compatibility.ts";
import type { Scene } from "./scene.ts";

const ADVICE = "A view or a trigger follows a table when that is renamed, and is not told when a " +
  "table or a column is dropped. Drop it before the change and create it again afterwards, in " +
  "that migration or a later one of the same run. To leave it broken, mark the migration with " +
  '"-- evolvebox: breaking", or `breaking: true`';

/** Finds the views and triggers that worked until a step took away something that they use. */
export class BrokenBodies implements Guard<SqliteStep> {
  readonly #scene: Scene;
  readonly #breakers = new Map<string, Entry>();
  /** Every body, as long as the catalogue has had this many changes. */
  #all: { changes: number; bodies: Bodies } | undefined;

  constructor(scene: Scene) {
    this.#scene = scene;
  }

  *around({ entry, takesAway }: SqliteStep, work: Task<void>): Task<void> {
    if (!entry.opaque && takesAway.length === 0) return yield* work;
    const { connection, catalogue, breaks } = this.#scene;
    yield* catalogue.update();
    const before = entry.opaque
      ? yield* this.#readAll()
      : yield* readBodies(connection, catalogue, bodiesUsing(catalogue, takesAway));
    yield* work;
    if (before.size === 0) return;
    for (
      const [key, body] of yield* entry.opaque ? this.#readAll() : this.#readAgain(before.keys())
    ) {
      if (!body.fault || !before.has(key) || before.get(key)!.fault) continue;
      this.#breakers.set(key, entry);
      // The comparison of schemas finds the views.
      if (body.verb !== "SELECT") {
        breaks.push(`${describeBody(body)} no longer works: ${body.fault}`);
      }
    }
  }

  *check(): Task<void> {
    if (this.#breakers.size === 0 || !this.#scene.refusesBreaks) return;
    const bodies = yield* this.#readAgain(this.#breakers.keys());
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

  *#readAll(): Task<Bodies> {
    const { connection, catalogue } = this.#scene;
    yield* catalogue.update();
    const changes = catalogue.changes.length;
    if (this.#all?.changes !== changes) {
      this.#all = {
        changes,
        bodies: yield* readBodies(connection, catalogue, catalogue.all.filter(isBody)),
      };
    }
    return this.#all.bodies;
  }

  /** Those of these bodies that still exist. */
  *#readAgain(keys: Iterable<string>): Task<Bodies> {
    const { connection, catalogue } = this.#scene;
    yield* catalogue.update();
    const objects = [...keys].flatMap((key) => {
      const space = key.indexOf(" ");
      return catalogue.get(key.slice(space + 1), key.slice(0, space)) ?? [];
    });
    return yield* readBodies(connection, catalogue, objects.filter(isBody));
  }
}
