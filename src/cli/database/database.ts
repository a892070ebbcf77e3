import { type Engine, patiently } from "../../migrate/core/engine.ts";
import type { Settings } from "../../migrate/core/options.ts";
import type { Task } from "../../migrate/core/task.ts";
import type { Status } from "../../migrate/history/status.ts";
import type { TableName } from "../../migrate/sql/names.ts";
import { readStatus } from "../../migrate/status.ts";

/** What the commands do with a database, of either kind. Each call has its own connection. */
export interface Database {
  readonly dialect: "sqlite" | "postgres";
  /** How messages name it. It holds no password. */
  readonly label: string;
  /** False for a file that `migrate` has yet to create. */
  readonly exists: boolean;
  /** Does work that changes nothing. */
  read<T>(settings: Settings, work: EngineWork<T>): Promise<T>;
  write<T>(settings: Settings, work: EngineWork<T>): Promise<T>;
  /** The schema as SQL, in a text that is the same from run to run. */
  schema(excluded: readonly TableName[]): Promise<string>;
  /** Copies a SQLite file whose status `isNeeded` accepts, and gives the status of the copy. */
  backUp?(file: string, settings: Settings, isNeeded: StatusTest): Promise<Status | undefined>;
}

export type EngineWork<T> = (engine: Engine) => Task<T>;
export type StatusTest = (status: Status) => boolean;

/** What a database has of a list, and what a run would do. */
export function statusOf(
  database: Database,
  settings: Settings,
  read = readStatus,
): Promise<Status> {
  return database.read(settings, function* (engine): Task<Status> {
    const status = yield* patiently(settings.timeout, () => read(engine));
    const aboutPending = engine.warningsFor?.(status.pending) ?? [];
    return { ...status, warnings: [...status.warnings, ...aboutPending] };
  });
}
