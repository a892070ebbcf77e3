/** An option. With a `value`, the placeholder that help shows, it takes one; without, it is a flag. */
export interface Option {
  readonly value?: string;
  readonly help: string;
  /** Whether every value counts when it is given more than once. Otherwise the last does. */
  readonly repeats?: boolean;
  /** Which values it takes, and what to say of any other. */
  readonly rule?: { accepts(text: string): boolean; readonly remedy: string };
}

/** What the user typed, already checked against the command's declaration. */
export interface Invocation {
  readonly positionals: readonly string[];
  /** The options that take a value. */
  readonly values: Readonly<Record<string, string | undefined>>;
  /** Every value of the options that repeat. */
  readonly lists: Readonly<Record<string, readonly string[] | undefined>>;
  readonly flags: ReadonlySet<string>;
  /** Reads an environment variable. */
  variable(name: string): string | undefined;
  /** Prints on standard output, with `--json` too. Waits for a pipe; false if nobody reads it. */
  print(text: string): Promise<boolean>;
  /** Prints a line at once, on standard error. */
  notice(line: string): void;
  /** Prints a line at once. With `--json` it goes to standard error. */
  progress(line: string): void;
}

/** A command's result, for people and for `--json`. No lines, or no `json`, print nothing. */
export interface Outcome {
  readonly lines: readonly string[];
  readonly json: unknown;
  /** Makes the exit code 1. */
  readonly failed?: boolean;
}

/** One command. Parsing, help, `--json` and exit codes follow from this declaration. */
export interface Command {
  readonly summary: string;
  /** `<required>` or `[optional]`, in order. */
  readonly positionals: readonly string[];
  readonly options: Readonly<Record<string, Option>>;
  /** What its help says after the options. */
  readonly notes?: string;
  run(invocation: Invocation): Outcome | Promise<Outcome>;
}

/** A mistake in the command line itself. Its exit code is 2. */
export class UsageError extends Error {
  readonly code = "usage";
}

/** `3 migrations`, or `1 migration`. */
export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
