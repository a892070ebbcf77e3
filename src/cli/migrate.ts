import type { Settings } from "../migrate/core/options.ts";
import type { Status } from "../migrate/history/status.ts";
import type { MigrationReport } from "../migrate/mod.ts";
import { runMigrations } from "../migrate/runner/run.ts";
import { readStatus } from "../migrate/status.ts";
import { type Command, counted, type Invocation } from "./command.ts";
import { statusOf } from "./database/database.ts";
import { parseTarget, RUN_OPTIONS, TAKEOVER_OPTIONS } from "./migration_options.ts";
import { isEmpty, isUnwritten, refuseUnwritten } from "./placeholder.ts";
import { CHANGE_OPTIONS, describeTakeover, loadProject, projectArguments } from "./project.ts";

type OnProgress = Settings["onProgress"];

export const migrateCommand: Command = {
  summary: "Apply the pending migrations, all or none",
  ...projectArguments({
    "to": { value: "target", help: "Stop at this version, or after this migration" },
    ...CHANGE_OPTIONS,
    "enforce-compatibility": { help: "Refuse a migration that would break an older program" },
    ...RUN_OPTIONS,
    ...TAKEOVER_OPTIONS,
  }),

  async run(invocation) {
    const { values, progress } = invocation;
    const project = await loadProject(invocation, { mustExist: false });
    const { entries, dryRun } = project.settings;
    const target = values.to === undefined ? Infinity : parseTarget(values.to, project.migrations);
    const to = Math.min(target, entries.length);
    const onProgress = progressPrinter(project.settings, progress);
    const settings = { ...project.settings, to, onProgress };
    if (entries.some(isUnwritten)) {
      const { obstacle, pending } = await statusOf(project.database, settings);
      if (!obstacle) refuseUnwritten(pending);
    }

    const report = await project.run(settings, (it) => runMigrations(it, readStatus), hasWork);
    const lines = [summarize(report, target, dryRun)];
    if (report.repeated) {
      const what = counted(report.repeated.length, "repeatable migration");
      if (report.applied.length === 0) lines.pop();
      lines.push(dryRun ? `Dry run: ${what} ran and rolled back.` : `Ran ${what}.`);
    }
    const took = dryRun ? "Would take" : "Took";
    if (report.takenOver) lines.unshift(`${took} over ${describeTakeover(report.takenOver)}.`);
    return { lines, json: report };
  },
};

function hasWork({ obstacle, pending, takenOver }: Status): boolean {
  return !obstacle && (pending.length > 0 || takenOver !== undefined);
}

/** A line as each migration starts, and one for each tenth of a long conversion of records. */
function progressPrinter({ entries }: Settings, print: Invocation["progress"]): OnProgress {
  // By name, because a database may have the list in another order.
  const byName = new Map(entries.map((entry) => [entry.name, entry]));
  const started = new Set<number>();
  let lastTenth = -1;
  return ({ index, name, to, records }) => {
    if (!byName.has(name)) return print(`[repeatable] ${name}`);
    const head = `[${index + 1}/${to}] ${name}`;
    if (!records && started.has(index)) return print(`${head} (again, after a wait for a table)`);
    started.add(index);
    const tenth = records ? Math.floor(10 * records.done / records.total) : -1;
    if (!records) print(isEmpty(byName.get(name)!) ? `${head} (no statement)` : head);
    else if (tenth !== lastTenth) print(`${head}: ${records.done} of ${records.total} records`);
    lastTenth = tenth;
  };
}

function summarize(report: MigrationReport, target: number, dryRun: boolean): string {
  const { from, to, applied, ahead, takenOver } = report;
  if (ahead) return `The database is at version ${from}, ahead of the folder, and was left alone.`;
  if (from > target && applied.length === 0) {
    return `The database is at version ${from}, and migrations never go down.`;
  }
  if (applied.length === 0) return `Nothing to apply: the database is at version ${from}.`;
  const what = counted(applied.length, "migration");
  if (!dryRun) return `Applied ${what}: version ${from} to ${to}.`;
  const version = from - (takenOver?.count ?? 0);
  return `Dry run: ${what} ran and rolled back. The database stays at version ${version}.`;
}
