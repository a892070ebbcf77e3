import { type Entry, label, toEntries } from "../migrate/core/entry.ts";
import { loadDown } from "../migrate/folder/down.ts";
import { appliedAfter, cannotRollBack, planRollback, readApplied } from "../migrate/rollback.ts";
import { runMigrations } from "../migrate/runner/run.ts";
import { type Command, counted, type Invocation, type Outcome } from "./command.ts";
import { statusOf } from "./database/database.ts";
import { placeholdersOf } from "./folder.ts";
import { parseTarget, RUN_OPTIONS } from "./migration_options.ts";
import { refuseUnwritten } from "./placeholder.ts";
import { CHANGE_OPTIONS, loadProject, projectArguments } from "./project.ts";

export const rollbackCommand: Command = {
  summary: "Undo the last applied migration, by running its down section",
  ...projectArguments({
    "to": { value: "target", help: "Undo all that was applied after this version or migration" },
    ...CHANGE_OPTIONS,
    ...RUN_OPTIONS,
  }),
  run: (invocation) => rollBack(invocation, false),
};

export const redoCommand: Command = {
  ...rollbackCommand,
  summary: "Undo the last applied migration, and apply it again as it now stands",
  run: (invocation) => rollBack(invocation, true),
};

async function rollBack(invocation: Invocation, again: boolean): Promise<Outcome> {
  const { values, progress } = invocation;
  const { database, folder, remarks, settings, run } = await loadProject(invocation);
  const found = await statusOf(database, settings, readApplied);
  if (found.obstacle) throw found.obstacle;
  const { version, entries } = found;
  const names = entries.map(({ name }) => ({ name: name! }));
  const target = values.to === undefined ? Math.max(version - 1, 0) : parseTarget(values.to, names);
  const undone = appliedAfter(found, target), downs: Entry[] = [];
  const rolledBack = undone.map(({ index, name }) => ({ index, name })), { dryRun } = settings;
  if (undone.length === 0) {
    const json = { from: version, to: version, rolledBack, applied: [], dryRun, backup: null };
    const line = `Nothing to roll back: the database is at version ${version}.`;
    return { lines: [line], json: { ...json, ...remarks } };
  }
  for (const entry of undone) downs.push(await downOf(entry, folder, invocation));
  if (again) refuseUnwritten(undone);

  const started = new Set<number>();
  const onProgress: typeof settings.onProgress = ({ index, name, records }) => {
    if (!records) progress(`[${again && started.has(index) ? "up" : "down"}] ${name}`);
    started.add(index);
  };
  const { ahead: _, ...report } = await run(
    { ...settings, onProgress },
    (engine) => runMigrations(engine, planRollback(found, downs, again)),
  );
  const line = summarize(undone.length, version, again, dryRun);
  return { lines: [line], json: { ...report, rolledBack } };
}

async function downOf(entry: Entry, folder: string, invocation: Invocation) {
  const down = await loadDown(folder, entry.name!, { placeholders: placeholdersOf(invocation) });
  if (down) return toEntries([down])[0];
  const reason = entry.run
    ? "its module has no down. Export a function of that name"
    : "it has no down section, or an empty one. Write one, which changes no checksum";
  throw cannotRollBack(label(entry), `${reason}, and run this again`, entry.index);
}

function summarize(count: number, from: number, again: boolean, dryRun: boolean): string {
  const what = counted(count, "migration");
  if (dryRun) {
    const action = again ? "redone" : "rolled back";
    return `Dry run: ${what} can be ${action}. The database stays at version ${from}.`;
  }
  if (again) return `Redid ${what}: the database is at version ${from}.`;
  return `Rolled back ${what}: version ${from} to ${from - count}.`;
}
