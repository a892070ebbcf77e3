import { toEntries } from "../migrate/core/entry.ts";
import { toSettings } from "../migrate/core/options.ts";
import type { Command } from "./command.ts";
import { DATABASE_AND_FOLDER, databaseAndFolder } from "./database/arguments.ts";
import { statusOf } from "./database/database.ts";
import { FOLDER_OPTIONS, loadFolder } from "./folder.ts";
import {
  describeTakeover,
  HISTORY_OPTIONS,
  parseChoice,
  parseHistoryOptions,
} from "./migration_options.ts";

export const statusCommand: Command = {
  summary: "List what is applied and what is pending, changing nothing",
  ...DATABASE_AND_FOLDER,
  options: {
    strict: { help: "Exit with 1 if anything is pending" },
    commit: {
      value: "when",
      help: "Warn as for migrate with this --commit: once (default), or each",
    },
    ...HISTORY_OPTIONS,
    ...FOLDER_OPTIONS,
  },

  async run(invocation) {
    const { values, flags } = invocation;
    const { database, folder } = databaseAndFolder(invocation);
    const { exists, label } = database;
    const { migrations: list, remarks } = await loadFolder(folder, invocation);
    const commit = parseChoice("commit", values.commit, ["once", "each"]);
    const settings = toSettings({ ...parseHistoryOptions(values, flags), commit }, toEntries(list));
    const found = await statusOf(database, settings);
    const { state: { history }, entries: listed, version, takenOver, obstacle } = found;
    const due = found.pending.filter(({ repeats }) => repeats).map(({ name }) => name);

    const migrations = listed.map(({ name }, index) => {
      const progress = index < version ? "applied" : "pending";
      const state = index === obstacle?.index ? "conflict" : progress;
      return {
        index,
        name: name ?? null,
        state,
        appliedAt: history?.get(index)?.appliedAt ?? null,
      };
    });
    for (const { index, name, appliedAt } of history?.values() ?? []) {
      if (index >= listed.length) migrations.push({ index, name, state: "ahead", appliedAt });
    }
    const pending = Math.max(listed.length - version, 0) + due.length;
    const ahead = version > listed.length;

    const width = String((migrations.at(-1)?.index ?? 0) + 1).length;
    const lines = migrations.map(({ index, name, state, appliedAt }) =>
      `${String(index + 1).padStart(width)}  ${state.padEnd(8)}  ${name ?? "(unnamed)"}` +
      (appliedAt ? `  ${appliedAt}` : "")
    );
    lines.push(...due.map((name) => `${"R".padStart(width)}  pending   ${name}`));
    const summary = ahead ? "ahead of the folder" : pending ? `${pending} pending` : "up to date";
    lines.push(`${exists ? `Version ${version}` : `${label} does not exist yet`}: ${summary}.`);
    if (takenOver) lines.push(`The next run takes over ${describeTakeover(takenOver)}.`);
    lines.push(...found.warnings.map((warning) => `warning: ${warning}`));
    if (obstacle) lines.push(obstacle.message);

    const problem = obstacle ? { code: obstacle.code, message: obstacle.message } : null;
    const warnings = found.warnings.length > 0 ? found.warnings : undefined;
    const more = due.length > 0 ? { repeatables: due, ...remarks } : remarks;
    return {
      lines,
      json: { exists, version, pending, ahead, migrations, problem, takenOver, warnings, ...more },
      failed: obstacle !== undefined || (flags.has("strict") && pending > 0),
    };
  },
};
