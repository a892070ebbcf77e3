import type { BaselineOptions } from "../../migrate/core/options.ts";
import type { MigrateOptions, MigrationReport } from "../../migrate/mod.ts";
import type { Status } from "../../migrate/history/status.ts";
import type { List } from "../folder.ts";

/** What the commands do with a database, of either kind. Each call has its own connection. */
export interface Database {
  readonly dialect: "sqlite" | "postgres";
  /** How messages name it. It holds no password. */
  readonly label: string;
  /** False for a file that `migrate` has yet to create. */
  readonly exists: boolean;
  /** Changes nothing. */
  status(migrations: List, options: MigrateOptions): Promise<Status>;
  migrate(migrations: List, options: MigrateOptions): Promise<MigrationReport>;
  baseline(migrations: List, options: BaselineOptions): Promise<MigrationReport>;
  /** Only a file has it. */
  backUp?(destination: string, timeout: number): Promise<void>;
}
