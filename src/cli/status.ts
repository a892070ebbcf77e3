import { readMigrations } from "../migrate/folder/mod.ts";
import type { Command } from "./command.ts";
import { databaseExists } from "./database.ts";
import { DEFAULT_FOLDER, parseTimeout, TIMEOUT_OPTION } from "./migration_options.ts";
import { readStanding } from "./standing.ts";
import { readUntouched } from "./untouched.ts";

export const statusCommand: Command = {
  summary: "List what is applied and what is pending, changing no file",
  positionals: ["<database>", "[folder]"],
  options: {
    strict: { help: "Exit with 1 if anything is pending" },
    timeout: TIMEOUT_OPTION,
  },

  async run({ positionals: [path, folder = DEFAULT_FOLDER], values, flags }) {
    const exists = databaseExists(path);
    const listed = readMigrations(folder);
    const timeout = parseTimeout(values.timeout);
    const { version, history, obstacle } = await readUntouched(
      path,
      (db) => readStanding(db, listed, timeout),
    );

    const migrations = listed.map(({ name }, index) => {
      const row = history?.get(index);
      const state = index === obstacle?.index
        ? "conflict"
        : index < version
        ? "applied"
        : "pending";
      return { index, name: name as string | null, state, appliedAt: row?.appliedAt ?? null };
    });
    for (const { index, name, appliedAt } of history?.values() ?? []) {
      if (index >= listed.length) migrations.push({ index, name, state: "ahead", appliedAt });
    }
    const pending = Math.max(listed.length - version, 0);
    const ahead = version > listed.length;

    const width = String((migrations.at(-1)?.index ?? 0) + 1).length;
    const lines = migrations.map(({ index, name, state, appliedAt }) =>
      `${String(index + 1).padStart(width)}  ${state.padEnd(8)}  ${name ?? "(unnamed)"}` +
      (appliedAt ? `  ${appliedAt}` : "")
    );
    const standing = ahead ? "ahead of the folder" : pending ? `${pending} pending` : "up to date";
    lines.push(`${exists ? `Version ${version}` : `${path} does not exist yet`}: ${standing}.`);
    if (obstacle) lines.push(obstacle.message);

    const problem = obstacle ? { code: obstacle.code, message: obstacle.message } : null;
    return {
      lines,
      json: { exists, version, pending, ahead, migrations, problem },
      failed: obstacle !== undefined || (flags.has("strict") && pending > 0),
    };
  },
};
