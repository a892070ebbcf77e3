import { type Repair, repairHistory } from "../migrate/repair.ts";
import { type Command, type Invocation, UsageError } from "./command.ts";
import { statusOf } from "./database/database.ts";
import { CHANGE_OPTIONS, loadProject, projectArguments } from "./project.ts";

export const repairCommand: Command = {
  summary: "Change the history, and nothing else",
  ...projectArguments({
    forget: { value: "name", help: "Remove this migration from the history", repeats: true },
    rename: { value: "old=new", help: "Record an applied migration's new name", repeats: true },
    applied: { value: "name", help: "Record this migration, as it now stands", repeats: true },
    ...CHANGE_OPTIONS,
  }),

  async run(invocation) {
    const repairs = repairsOf(invocation);
    const { database, remarks, settings, run } = await loadProject(invocation);
    const { from, to, dryRun, backup } = await run(settings, (it) => repairHistory(it, repairs));
    const lines = repairs.map((repair) => describe(repair, dryRun));
    lines.push(`The database ${dryRun ? `stays at version ${from}` : `is at version ${to}`}.`);
    const obstacle = dryRun ? undefined : (await statusOf(database, settings)).obstacle;
    if (obstacle) lines.push(`A problem remains. ${obstacle.message}`);
    const problem = obstacle ? { code: obstacle.code, message: obstacle.message } : null;
    return { lines, json: { from, to, changes: repairs, problem, dryRun, backup, ...remarks } };
  },
};

function repairsOf({ lists }: Invocation): Repair[] {
  const namesOf = (option: string) => (lists[option] ?? []).map((name) => name.normalize());
  const repairs = [
    ...namesOf("forget").map((name) => ({ action: "forget", name } as const)),
    ...namesOf("rename").map((text) => {
      const [, name, to] = /^(.+?)=(.+)$/s.exec(text) ?? [];
      if (!name) throw new UsageError(`Cannot use --rename ${text}: write old=new`);
      return { action: "rename", name, to } as const;
    }),
    ...namesOf("applied").map((name) => ({ action: "applied", name } as const)),
  ];
  if (repairs.length > 0) return repairs;
  throw new UsageError("Missing --forget, --rename or --applied: say what to change");
}

function describe(repair: Repair, dryRun: boolean): string {
  const { name } = repair;
  if (repair.action === "rename") {
    return `${dryRun ? "Would rename" : "Renamed"} ${name} to ${repair.to}.`;
  }
  return repair.action === "forget"
    ? `${dryRun ? "Would forget" : "Forgot"} ${name}, without undoing it.`
    : `${dryRun ? "Would record" : "Recorded"} ${name} as applied, without running it.`;
}
