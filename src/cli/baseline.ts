import { prepareBaseline } from "../migrate/baseline.ts";
import { type Command, UsageError } from "./command.ts";
import { migrateOptionsOf, parseTarget, TAKEOVER_OPTIONS } from "./migration_options.ts";
import { loadProject, projectArguments } from "./project.ts";

export const baselineCommand: Command = {
  summary: "Record migrations as applied, without running them",
  ...projectArguments({
    to: { value: "target", help: "The last one that it has (default: what its old tool recorded)" },
    force: { help: "Record --to although the other tool's table contradicts it" },
    undo: { help: "Take back a baseline, if nothing has been applied since" },
    ...TAKEOVER_OPTIONS,
  }),

  async run(invocation) {
    const { values, flags } = invocation;
    const force = flags.has("force"), undo = flags.has("undo");
    if (undo && (force || values.to !== undefined)) {
      throw new UsageError("Cannot use --undo with --to or --force: it undoes the whole baseline");
    }
    if (force && values.to === undefined) {
      throw new UsageError("Missing --to: name the last migration that the database already has");
    }
    const { database, migrations, remarks } = await loadProject(invocation);
    const target = values.to === undefined ? undefined : parseTarget(values.to, migrations);
    const { timeout, historyTable, outOfOrder, takeOver } = migrateOptionsOf(invocation);
    const options = { timeout, historyTable, outOfOrder, takeOver, to: target, force, undo };
    const { settings, work } = prepareBaseline(migrations, options);
    const { from, to } = await database.write(settings, work);

    const last = migrations[(target ?? to) - 1];
    const line = undo
      ? `Took back the baseline: version ${from} is now ${to}.`
      : `Recorded version ${to}${last ? `, up to ${last.name}` : ""}. Nothing was run.`;
    return { lines: [line], json: { from, to, ...remarks } };
  },
};
