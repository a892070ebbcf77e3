import { baselineCommand } from "./baseline.ts";
import { bindgenCommand } from "./bindgen.ts";
import { bundleCommand } from "./bundle.ts";
import { checkCommand } from "./check.ts";
import type { Command } from "./command.ts";
import { layoutCommand } from "./layout.ts";
import { migrateCommand } from "./migrate.ts";
import { newCommand } from "./new.ts";
import { recordsCommand } from "./records.ts";
import { repairCommand } from "./repair.ts";
import { redoCommand, rollbackCommand } from "./rollback.ts";
import { schemaCommand } from "./schema.ts";
import { squashCommand } from "./squash.ts";
import { statusCommand } from "./status.ts";

/** Every command, in the order in which help lists them. */
export const COMMANDS: ReadonlyMap<string, Command> = new Map([
  ["migrate", migrateCommand],
  ["status", statusCommand],
  ["schema", schemaCommand],
  ["check", checkCommand],
  ["new", newCommand],
  ["squash", squashCommand],
  ["baseline", baselineCommand],
  ["rollback", rollbackCommand],
  ["redo", redoCommand],
  ["repair", repairCommand],
  ["bundle", bundleCommand],
  ["records", recordsCommand],
  ["layout", layoutCommand],
  ["bindgen", bindgenCommand],
]);
