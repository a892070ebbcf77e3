import { withOutcome } from "../migrate/core/failure.ts";
import { checkCompatibility, MigrationError } from "../migrate/mod.ts";
import { compareWithBase } from "./base.ts";
import { type Command, counted, UsageError } from "./command.ts";
import { IN_MEMORY, withDatabase } from "./database/sqlite_file.ts";
import { FOLDER_OPTIONS, loadFolder } from "./folder.ts";
import { parseTarget, SQLITE_OPTIONS } from "./migration_options.ts";
import { signOfPostgres } from "./postgres_signs.ts";

const TRY_ON_A_SERVER = 'To try it on a server, use "evolvebox migrate <url> --dry-run"';

export const checkCommand: Command = {
  summary: "Report what would break an older program, or what production would refuse",
  positionals: ["[folder]"],
  options: {
    "base": { value: "ref", help: "Also fail on what a database at this commit would refuse" },
    "out-of-order": { help: "With --base: allow what migrate --out-of-order allows" },
    "postgres": { help: "With --base: the folder is for PostgreSQL, so do not run it on SQLite" },
    "since": { value: "target", help: "Report only what follows this version or migration" },
    "strict": { help: "Exit with 1 for a warning too" },
    ...SQLITE_OPTIONS,
    ...FOLDER_OPTIONS,
  },

  async run(invocation) {
    const { positionals, values, flags } = invocation;
    const ref = values.base;
    const lone = ref === undefined && ["out-of-order", "postgres"].find((flag) => flags.has(flag));
    if (lone) throw new UsageError(`Cannot use --${lone} without --base`);
    const { folder, migrations, remarks } = await loadFolder(positionals[0], invocation);
    const { names, departures = [], dialect = "sqlite" } = ref === undefined
      ? {}
      : await compareWithBase(folder, ref, invocation);

    // A database that has the base runs what is new after all of that, wherever it stands.
    const isNew = ({ name }: { name?: string }) => !names?.has(name!);
    if (flags.has("out-of-order")) migrations.sort((a, b) => Number(isNew(a)) - Number(isNew(b)));
    const since = parseTarget(values.since ?? "0", migrations);
    // What the base already has is past mending, unless --since asks for it.
    const isChecked = (it: { name?: string }, index: number) =>
      values.since === undefined ? isNew(it) : index >= since;
    const run = () =>
      withDatabase(IN_MEMORY, invocation, (db) => checkCompatibility(db, migrations));
    const all = dialect === "postgres" ? [] : await run().catch((error) => {
      const sign = signOfPostgres(folder, migrations);
      if (!sign || !(error instanceof MigrationError)) throw error;
      const remark = `The folder seems to be for PostgreSQL, as ${sign.text}`;
      const remedy = ref ? "If it is for PostgreSQL, add --postgres" : TRY_ON_A_SERVER;
      throw withOutcome(error, `${remark}, and check is for SQLite. ${remedy}`);
    });
    const findings = [...departures, ...all.filter((finding) => isChecked(finding, finding.index))];
    const [breaks, accepted, warnings] = ["break", "accepted", "warning"]
      .map((wanted) => findings.filter(({ kind }) => kind === wanted).length);
    const conflicts = departures.filter(({ kind }) => kind !== "warning").length;
    const checked = migrations.filter(isChecked).length;

    const lines = findings.map(({ kind, name, message }) =>
      `${kind.padEnd(8)}  ${name}: ${message}`
    );
    const base = `${counted(names?.size ?? 0, "migration")} in ${ref}`;
    if (names) lines.push(`Compared with ${base}: ${counted(conflicts, "conflict")}.`);
    if (dialect === "sqlite") {
      lines.push(
        `Checked ${counted(checked, "migration")}: ${counted(breaks, "break")}, ` +
          `${accepted} accepted, ${counted(warnings, "warning")}.`,
      );
    }
    if (breaks > 0) {
      lines.push('To break on purpose, add the comment "-- evolvebox: breaking" to the migration.');
    }
    const compared = names && { compared: names.size, conflicts };
    return {
      lines,
      json: { checked, breaks, accepted, warnings, ...compared, findings, ...remarks },
      failed: breaks + conflicts > 0 || (flags.has("strict") && warnings > 0),
    };
  },
};
