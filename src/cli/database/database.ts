import type { baseline, MigrateOptions, MigrationReport } from "../../migrate/mod.ts";
import type { List } from "../folder.ts";
import type { Standing } from "./standing.ts";

/** What the commands do with a database, of either kind. Each call has its own connection. */
export interface Database {
  /** How messages name it. It holds no password. */
  readonly label: string;
  /** False for a file that `migrate` has yet to create. */
  readonly exists: boolean;
  /** Changes nothing. */
  standing(migrations: List, options: MigrateOptions): Promise<Standing>;
  migrate(migrations: List, options: MigrateOptions): Promise<MigrationReport>;
  baseline(migrations: List, options: Parameters<typeof baseline>[2]): Promise<MigrationReport>;
  /** Only a file has it. */
  backUp?(destination: string, timeout: number): Promise<void>;
}
