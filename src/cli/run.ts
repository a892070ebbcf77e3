import { adviseOn } from "./advice.ts";
import { type Invocation, type Outcome, UsageError } from "./command.ts";
import { COMMANDS } from "./commands.ts";
import { commandHelp, programHelp } from "./help.ts";
import { checkPositionals, parseArguments } from "./parse.ts";
import { withoutPasswords } from "./passwords.ts";
import { VERSION } from "./version.ts";

const toJson = (value: unknown) => JSON.stringify(value, null, 2);

type Host = Pick<Invocation, "variable" | "print" | "notice" | "progress">;

/**
 * Runs one command line, and returns its exit code. `output.log` gives false once nobody reads.
 * `watch` reports a command that is cut short, until the function that it returns is called.
 */
export async function runCli(
  args: string[],
  output: { log(line: string): unknown; error(line: string): void },
  environment: Invocation["variable"] = () => undefined,
  watch?: (report: (error: Error) => void) => () => void,
): Promise<number> {
  const json = args.includes("--json");
  const variables = new Map<string, string | undefined>();
  const host: Host = {
    variable: (name) => variables.set(name, environment(name) || undefined).get(name),
    print: async (text) => await output.log(text) !== false,
    notice: (line) => output.error(withoutPasswords(line, args, variables)),
    progress: (line) => void (json ? output.error(line) : output.log(line)),
  };
  const name = args.find((arg) => !arg.startsWith("-"));
  function report(thrown: unknown): number {
    const error = thrown instanceof Error ? thrown : new Error(String(thrown));
    const { code = "failed", index, line } = error as Error & Record<string, unknown>;
    const message = withoutPasswords(adviseOn(error.message), args, variables);
    if (json) output.log(toJson({ error: { code, message, index, line } }));
    else output.error(`error: ${message}`);
    if (!(error instanceof UsageError)) return 1;
    const command = name !== undefined && COMMANDS.has(name) ? `${name} ` : "";
    if (!json) output.error(`Run "evolvebox ${command}--help" for usage.`);
    return 2;
  }

  const endWatch = watch?.(report);
  try {
    const outcome = await dispatch(name, args, host);
    const lines = !json ? outcome.lines : outcome.json === undefined ? [] : [toJson(outcome.json)];
    if (lines.length > 0) await output.log(lines.join("\n"));
    return outcome.failed ? 1 : 0;
  } catch (thrown) {
    return report(thrown);
  } finally {
    endWatch?.();
  }
}

async function dispatch(name: string | undefined, args: string[], host: Host): Promise<Outcome> {
  const command = COMMANDS.get(name ?? "");
  if (name !== undefined && command === undefined) {
    throw new UsageError(`Unknown command ${name}: use ${[...COMMANDS.keys()].join(", ")}`);
  }
  const parsed = parseArguments(args, command?.options ?? {});
  if (parsed.flags.has("version")) return { lines: [VERSION], json: { version: VERSION } };
  if (parsed.flags.has("help")) {
    const help = command ? commandHelp(name!, command) : programHelp(COMMANDS);
    return { lines: [help], json: { help } };
  }
  if (command === undefined) throw new UsageError("Missing command");

  const positionals = parsed.positionals.slice(1);
  checkPositionals(positionals, command.positionals);
  return await command.run({ ...parsed, ...host, positionals });
}
