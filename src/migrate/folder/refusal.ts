import { MigrationError } from "../error.ts";

/** The error for a file or folder that cannot be read as migrations. */
export function refusal(
  path: string,
  reason: string,
  details: { line?: number; cause?: unknown } = {},
): MigrationError {
  const place = details.line === undefined ? path : `${path}, line ${details.line}`;
  return new MigrationError(`Cannot read ${place}: ${reason}`, { code: "invalid", ...details });
}

const REASONS: Record<string, string> = {
  ENOENT: "it does not exist",
  ENOTDIR: "it is not a folder",
  EACCES: "permission is denied",
};

/** Calls the file system, and says plainly why that failed. */
export function access<T>(path: string, call: (path: string) => T): T {
  try {
    return call(path);
  } catch (cause) {
    const { code = "", message } = cause as Error & { code?: string };
    throw refusal(path, REASONS[code] ?? message, { cause });
  }
}
