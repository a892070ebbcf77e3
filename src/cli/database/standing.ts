import { type Engine, patiently } from "../../migrate/core/engine.ts";
import { toEntries } from "../../migrate/core/entry.ts";
import { type MigrateOptions, type Settings, toSettings } from "../../migrate/core/options.ts";
import type { Task } from "../../migrate/core/task.ts";
import type { Status } from "../../migrate/history/status.ts";
import { readStatus } from "../../migrate/status.ts";
import type { List } from "../folder.ts";

/** The settings and the work with which `withSqlite` or `withDriver` reads a database's status. */
export function inquiry(
  migrations: List,
  options: MigrateOptions,
): [Settings, <Db>(engine: Engine<Db>) => Task<Status>] {
  const settings = toSettings(options, toEntries(migrations));
  return [
    settings,
    (engine) => patiently(engine.timeout, () => readStatus(engine, settings)),
  ];
}
