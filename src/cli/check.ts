import { checkCompatibility } from "../migrate/mod.ts";
import { compareWithBase } from "./base.ts";
import { type Command, counted, UsageError } from "./command.ts";
import { inMemory } from "./database/sqlite_file.ts";
import { DEFAULT_FOLDER, FOLDER_OPTIONS, loadFolder } from "./folder.ts";
import { IN_MEMORY_OPTIONS, parseTarget } from "./migration_options.ts";
import { blamingDialect, signOfPostgres } from "./postgres_signs.ts";

export const checkCommand: Command = {
  summary: "Report what would break an older program, or what production would refuse",
  positionals: ["[folder]"],
  options: {
    "base": {
      value: "ref",
      help: "Fail if a migration of this commit is edited, removed or overtaken",
    },
    "out-of-order": { help: "With --base: allow what migrate --out-of-order allows" },
    "postgres": { help: "With --base: the folder is for PostgreSQL, so do not run it on SQLite" },
    "since": { value: "target", help: "Report only what follows this version or migration" },
    "strict": { help: "Exit with 1 for a warning too" },
    ...IN_MEMORY_OPTIONS,
    ...FOLDER_OPTIONS,
  },

  async run(invocation) {
    const { positionals: [folder = DEFAULT_FOLDER], values, flags, notice } = invocation;
    const ref = values.base;
    const lone = ref === undefined && ["out-of-order", "postgres"].find((flag) => flags.has(flag));
    if (lone) throw new UsageError(`Cannot use --${lone} without --base`);
    const { migrations, remarks } = await loadFolder(folder, invocation);
    const sign = ref === undefined ? undefined : signOfPostgres(folder, migrations);
    const dialect = sign || flags.has("postgres") ? "postgres" : "sqlite";
    if (sign) notice(`The folder is for PostgreSQL, as ${sign.text}, so it is not run on SQLite`);
    const { names, departures = [] } = ref === undefined
      ? {}
      : compareWithBase(folder, ref, { dialect, outOfOrder: flags.has("out-of-order") });

    // A database that has the base runs what is new after all of that, wherever it stands.
    const isNew = ({ name }: { name?: string }) => !names?.has(name!);
    if (flags.has("out-of-order")) migrations.sort((a, b) => Number(isNew(a)) - Number(isNew(b)));
    const since = parseTarget(values.since ?? "0", migrations);
    // What the base already has is past mending, unless --since asks for it.
    const isChecked = (it: { name?: string }, index: number) =>
      values.since === undefined ? isNew(it) : index >= since;
    const run = () => inMemory(invocation, (db) => checkCompatibility(db, migrations));
    const blame = (error: unknown) => Promise.reject(blamingDialect(error, folder, migrations));
    const all = dialect === "postgres" ? [] : await run().catch(blame);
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
