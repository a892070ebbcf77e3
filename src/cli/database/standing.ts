import { type Engine, patiently } from "../../migrate/core/engine.ts";
import { toEntries } from "../../migrate/core/entry.ts";
import { type MigrateOptions, type Settings, toSettings } from "../../migrate/core/options.ts";
import type { Task } from "../../migrate/core/task.ts";
import { findObstacle } from "../../migrate/history/conflicts.ts";
import { readState, type State } from "../../migrate/history/read.ts";
import type { MigrationError } from "../../migrate/mod.ts";
import type { List } from "../folder.ts";

/** Where a database stands, and what would make `migrate` refuse it. */
export type Standing = State & { readonly obstacle: MigrationError | undefined };

/** The settings and the work with which `withSqlite` or `withDriver` finds that. It only reads. */
export function inquiry(
  migrations: List,
  options: MigrateOptions,
): [Settings, <Db>(engine: Engine<Db>) => Task<Standing>] {
  const entries = toEntries(migrations);
  return [toSettings(options, entries), function* (engine) {
    const state = yield* patiently(engine.timeout, () => readState(engine));
    return { ...state, obstacle: findObstacle(entries, state, engine.dialect) };
  }];
}
