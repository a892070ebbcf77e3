import { checkCompatibility } from "../migrate/mod.ts";
import { type Command, counted } from "./command.ts";
import { IN_MEMORY, withDatabase } from "./database/sqlite_file.ts";
import { DEFAULT_FOLDER, FOLDER_OPTIONS, loadFolder } from "./folder.ts";
import { DOUBLE_QUOTES_OPTION, parseTarget } from "./migration_options.ts";
import { blamingDialect } from "./postgres_signs.ts";

export const checkCommand: Command = {
  summary: "Report what would break an older program, on SQLite",
  positionals: ["[folder]"],
  options: {
    "since": { value: "target", help: "Report only what follows this version or migration" },
    "strict": { help: "Exit with 1 for a warning too" },
    "double-quoted-strings": DOUBLE_QUOTES_OPTION,
    ...FOLDER_OPTIONS,
  },

  async run(invocation) {
    const { positionals: [folder = DEFAULT_FOLDER], values, flags } = invocation;
    const { migrations, remarks } = await loadFolder(folder, invocation);
    const since = parseTarget(values.since ?? "0", migrations);
    const all = await withDatabase(IN_MEMORY, (db) => checkCompatibility(db, migrations), {
      doubleQuotedStrings: flags.has("double-quoted-strings"),
    }).catch((error) => Promise.reject(blamingDialect(error, folder, migrations)));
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
      json: { checked, breaks, accepted, warnings, findings, ...remarks },
      failed: breaks > 0 || (flags.has("strict") && warnings > 0),
    };
  },
};
