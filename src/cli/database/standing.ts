import { type Engine, patiently } from "../../migrate/core/engine.ts";
import { toEntries } from "../../migrate/core/entry.ts";
import { type MigrateOptions, type Settings, toSettings } from "../../migrate/core/options.ts";
import type { Task } from "../../migrate/core/task.ts";
import { readStanding, type Standing } from "../../migrate/takeover/standing.ts";
import type { List } from "../folder.ts";

/** The settings and the work with which `withSqlite` or `withDriver` reads a database's standing. */
export function inquiry(
  migrations: List,
  options: MigrateOptions,
): [Settings, <Db>(engine: Engine<Db>) => Task<Standing>] {
  const entries = toEntries<unknown>(migrations);
  const settings = toSettings(options, entries);
  return [
    settings,
    (engine) => patiently(engine.timeout, () => readStanding(engine, entries, settings)),
  ];
}
