import { numberOf } from "../migrate/folder/numbers.ts";
import { type Option, UsageError } from "./command.ts";

export const DEFAULT_FOLDER = "migrations";

export const TIMEOUT_OPTION: Option = {
  value: "ms",
  help: "How long to wait for a lock (default: 30000)",
};

/** The value of `--timeout`. */
export function parseTimeout(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text)) return Number(text);
  throw new UsageError(`Cannot use --timeout ${text}: it must be a whole number of milliseconds`);
}

/**
 * The version that a target stands for. A target is a migration's name, a version, or the number
 * in a file's name where that cannot be taken for a version.
 */
export function parseTarget(text: string, migrations: readonly { name: string }[]): number {
  const named = migrations.findIndex(({ name }) => name === text.normalize());
  if (named >= 0) return named + 1;
  if (/^(0|[1-9]\d*)$/.test(text) && Number(text) <= migrations.length) return Number(text);
  const numbered = migrations.findIndex(({ name }) => numberOf(name)?.text === text);
  if (numbered >= 0) return numbered + 1;
  throw new UsageError(
    `Cannot find ${text}: it is no migration's name or number, and no version from 0 to ` +
      migrations.length,
  );
}
