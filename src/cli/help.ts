import type { Command } from "./command.ts";

/** The options that every command has. */
export const COMMON_OPTIONS: Command["options"] = {
  json: { help: "Print the result, or the error, as JSON" },
  help: { help: "Print help" },
  version: { help: "Print the version" },
};

function table(rows: readonly (readonly [string, string])[]): string {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`).join("\n");
}

function optionTable(options: Command["options"]): string {
  const spell = (name: string, value?: string) => value ? `--${name} <${value}>` : `--${name}`;
  const entries = Object.entries(options);
  return table(entries.map(([name, { value, help }]) => [spell(name, value), help]));
}

/** The help of the program as a whole. */
export function programHelp(commands: ReadonlyMap<string, Command>): string {
  const rows = [...commands].map(([name, { positionals, summary }]) =>
    [[name, ...positionals].join(" "), summary] as const
  );
  return `Usage: evolvebox <command> [options]

Commands:
${table(rows)}

Options:
${optionTable(COMMON_OPTIONS)}

The database defaults to DATABASE_URL, and the folder to "migrations".
"evolvebox <command> --help" lists a command's options.
Exit codes: 0 success, 1 failure, 2 a mistake in the command line.`;
}

/** The help of one command. */
export function commandHelp(name: string, command: Command): string {
  const { positionals, summary, options, notes } = command;
  return `Usage: evolvebox ${[name, ...positionals].join(" ")} [options]

${summary}.

Options:
${optionTable({ ...options, ...COMMON_OPTIONS })}${notes ? `\n\n${notes}` : ""}`;
}
