import { readMigrations } from "../migrate/folder/mod.ts";
import { checkCompatibility } from "../migrate/mod.ts";
import { type Command, counted } from "./command.ts";
import { IN_MEMORY, withDatabase } from "./database.ts";
import { DEFAULT_FOLDER, parseTarget } from "./migration_options.ts";

export const checkCommand: Command = {
  summary: "Report what would break an older program",
  positionals: ["[folder]"],
  options: {
    since: { value: "target", help: "Report only what follows this version or migration" },
    strict: { help: "Exit with 1 for a warning too" },
  },

  async run({ positionals: [folder = DEFAULT_FOLDER], values, flags }) {
    const migrations = readMigrations(folder);
    const since = parseTarget(values.since ?? "0", migrations);
    const all = await withDatabase(IN_MEMORY, (db) => checkCompatibility(db, migrations));
    const findings = all.filter(({ index }) => index >= since);
    const [breaks, accepted, warnings] = ["break", "accepted", "warning"]
      .map((wanted) => findings.filter(({ kind }) => kind === wanted).length);
    const checked = migrations.length - since;

    const lines = findings.map(({ kind, name, message }) =>
      `${kind.padEnd(8)}  ${name}: ${message}`
    );
    lines.push(
      `Checked ${counted(checked, "migration")}: ${counted(breaks, "break")}, ` +
        `${accepted} accepted, ${counted(warnings, "warning")}.`,
    );
    if (breaks > 0) {
      lines.push('To break on purpose, add the comment "-- evolvebox: breaking" to the migration.');
    }
    return {
      lines,
      json: { checked, breaks, accepted, warnings, findings },
      failed: breaks > 0 || (flags.has("strict") && warnings > 0),
    };
  },
};
