import type { Entry } from "../migrate/core/entry.ts";
import { conflictAt } from "../migrate/history/conflicts.ts";
import { aligned, unlistedNames } from "../migrate/history/order.ts";
import type { Status } from "../migrate/history/status.ts";
import type { Dialect } from "../migrate/sql/tokenizer.ts";
import type { Command } from "./command.ts";
import { statusOf } from "./database/database.ts";
import { TAKEOVER_OPTIONS } from "./migration_options.ts";
import { describeTakeover, loadProject, projectArguments } from "./project.ts";

export const statusCommand: Command = {
  summary: "List what is applied and what is pending, changing nothing",
  ...projectArguments({
    strict: { help: "Exit with 1 if anything is pending" },
    ...TAKEOVER_OPTIONS,
  }),

  async run(invocation) {
    const { database, remarks, settings } = await loadProject(invocation, { mustExist: false });
    const { exists, label } = database;
    const found = await statusOf(database, settings);
    const { version, takenOver, obstacle, warnings } = found;
    const due = found.pending.filter(({ repeats }) => repeats).map(({ name }) => name);
    const migrations = rowsOf(found, settings.entries, database.dialect);
    const pending = migrations.filter(({ state }) => state === "pending").length + due.length;
    const ahead = migrations.some(({ state }) => state === "ahead") || version > migrations.length;

    const width = String((migrations.at(-1)?.index ?? 0) + 1).length;
    const lines = migrations.map(({ index, name, state, appliedAt }) =>
      `${String(index + 1).padStart(width)}  ${state.padEnd(8)}  ${name ?? "(unnamed)"}` +
      (appliedAt ? `  ${appliedAt}` : "")
    );
    lines.push(...due.map((name) => `${"R".padStart(width)}  pending   ${name}`));
    const progress = ahead ? "ahead of the folder" : pending ? `${pending} pending` : "up to date";
    const summary = obstacle?.code === "history" ? "in conflict with the folder" : progress;
    lines.push(`${exists ? `Version ${version}` : `${label} does not exist yet`}: ${summary}.`);
    if (takenOver) lines.push(`The next run takes over ${describeTakeover(takenOver)}.`);
    lines.push(...warnings.map((warning) => `warning: ${warning}`));
    if (obstacle) lines.push(obstacle.message);

    const problem = obstacle ? { code: obstacle.code, message: obstacle.message } : null;
    const more = {
      ...due.length > 0 && { repeatables: due },
      ...warnings.length > 0 && { warnings },
      ...remarks,
    };
    return {
      lines,
      json: { exists, version, pending, ahead, migrations, problem, takenOver, ...more },
      failed: obstacle !== undefined || (invocation.flags.has("strict") && pending > 0),
    };
  },
};

/** What the database has, in its own order, and then what it lacks. */
function rowsOf(status: Status, list: readonly Entry[], dialect: Dialect) {
  const { state: { history, recorded }, obstacle } = status;
  // In a conflict the positions disagree, and only the names tell what has run.
  const shown = obstacle
    ? aligned({ ...status, entries: list }, dialect, { outOfOrder: true })
    : status;
  const unlisted = unlistedNames(list, history), [firstRow = 0] = history?.keys() ?? [];
  const fault = obstacle?.index ?? -1, nameAtFault = history?.get(fault)?.name;
  const culprit = unlisted.includes(nameAtFault!) ? nameAtFault : status.entries[fault]?.name;

  return Array.from({ length: Math.max(shown.entries.length, recorded) }, (_, index) => {
    const entry = shown.entries[index], row = history?.get(index);
    const name = row?.name ?? entry?.name ?? null;
    function stateOf(): string {
      if (name === culprit) return "conflict";
      if (!entry) return "ahead";
      if (row && conflictAt(row, shown, dialect)) return "conflict";
      if (row) return unlisted.includes(name!) ? "unlisted" : "applied";
      if (index >= status.version) return "pending";
      return history && index >= firstRow && index < status.state.version ? "conflict" : "applied";
    }
    return { index, name, state: stateOf(), appliedAt: row?.appliedAt ?? null };
  });
}
