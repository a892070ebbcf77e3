import { patiently } from "../migrate/core/engine.ts";
import { type Entry, label, toEntries } from "../migrate/core/entry.ts";
import { loadDown } from "../migrate/folder/down.ts";
import { isSameEntry } from "../migrate/history/conflicts.ts";
import { appliedAfter, planRollback, readApplied, refusal } from "../migrate/rollback.ts";
import { runMigrations } from "../migrate/runner/run.ts";
import { type Command, counted, type Invocation, type Outcome } from "./command.ts";
import { DATABASE_AND_FOLDER } from "./database/arguments.ts";
import { placeholdersOf } from "./folder.ts";
import { parseRunOptions, parseTarget, RUN_OPTIONS } from "./migration_options.ts";
import { refuseUnwritten } from "./placeholder.ts";
import { backUp, changeOptions, loadProject } from "./project.ts";

export const rollbackCommand: Command = {
  summary: "Undo the last applied migration, by running its down section",
  ...DATABASE_AND_FOLDER,
  options: {
    "to": { value: "target", help: "Undo all that was applied after this version or migration" },
    ...RUN_OPTIONS,
    ...changeOptions(),
  },
  run: (invocation) => rollBack(invocation, false),
};

export const redoCommand: Command = {
  ...rollbackCommand,
  summary: "Undo the last applied migration, and apply it again as it now stands",
  run: (invocation) => rollBack(invocation, true),
};

async function rollBack(invocation: Invocation, again: boolean): Promise<Outcome> {
  const { values, progress, notice } = invocation;
  const started = new Set<number>();
  const { database, folder, remarks, settingsWith } = await loadProject(invocation);
  const settings = settingsWith({
    ...parseRunOptions(values),
    onProgress({ index, name, records }) {
      if (!records) progress(`[${again && started.has(index) ? "up" : "down"}] ${name}`);
      started.add(index);
    },
  });
  const found = await database.read(
    settings,
    (engine) => patiently(settings.timeout, () => readApplied(engine, settings)),
  );
  if (found.obstacle) throw found.obstacle;
  const { version, entries, state } = found;
  const names = entries.map(({ name }) => ({ name: name! }));
  const target = values.to === undefined ? Math.max(version - 1, 0) : parseTarget(values.to, names);
  const undone = appliedAfter(found, target), downs = [];
  for (const entry of undone) downs.push(await downOf(entry, folder, invocation));
  if (again) refuseUnwritten(undone);

  const backup = undone.length > 0 ? await backUp(database, settings, invocation) : null;
  const plan = planRollback(found, downs, again);
  const report = undone.length === 0
    ? { from: version, to: version, applied: [], warnings: [] }
    : await database.write(settings, (engine) => runMigrations(engine, settings, plan));
  const edited = again ? [] : undone.filter((entry) => {
    const checksum = state.history?.get(entry.index)?.checksum;
    return checksum && !isSameEntry(entry, checksum, database.dialect);
  });
  const warnings = [
    ...edited.map(({ name }) => `${name} was edited after it was applied, so check what is left`),
    ...report.warnings ?? [],
  ];
  for (const warning of warnings) notice(`warning: ${warning}`);

  const { from, to, applied } = report, { dryRun } = settings;
  const rolledBack = undone.map(({ index, name }) => ({ index, name }));
  const json = { from, to, rolledBack, applied, dryRun, backup, ...remarks };
  const line = summarize(undone.length, from, again, dryRun);
  return { lines: [line], json: warnings.length > 0 ? { ...json, warnings } : json };
}

async function downOf(entry: Entry, folder: string, invocation: Invocation) {
  const down = await loadDown(folder, entry.name!, { placeholders: placeholdersOf(invocation) });
  if (down) return toEntries<unknown>([down])[0];
  const reason = entry.run
    ? "its module has no down. Export a function of that name"
    : "it has no down section, or an empty one. Write one, which changes no checksum";
  throw refusal(label(entry), `${reason}, and run this again`, entry.index);
}

function summarize(count: number, from: number, again: boolean, dryRun: boolean): string {
  const what = counted(count, "migration");
  if (count === 0) return `Nothing to roll back: the database is at version ${from}.`;
  if (dryRun) {
    const action = again ? "redone" : "rolled back";
    return `Dry run: ${what} can be ${action}. The database stays at version ${from}.`;
  }
  if (again) return `Redid ${what}: the database is at version ${from}.`;
  return `Rolled back ${what}: version ${from} to ${from - count}.`;
}
