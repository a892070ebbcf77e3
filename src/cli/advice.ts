/** What the command line can offer for a failure that the library reports in its own terms. */
const ADVICE: readonly (readonly [RegExp, string])[] = [
  [
    /string literal in single-quotes\?/,
    "To read double quotes as the sqlite3 of old did, add --double-quoted-strings",
  ],
  [
    /no such function: /,
    "If a SQLite extension has it, add --load-extension <path>. A numbered .ts or .js file can " +
    "also register it, for every later run if that file has `export const everyRun = true`",
  ],
  [/no such module: /, "Load its SQLite extension with --load-extension <path>"],
  [
    /\.(query|execute|run|all|exec|prepare) is not a function/,
    "A migration receives a DatabaseSync of node:sqlite, with exec and prepare, or on PostgreSQL " +
    "a client of pg, with query",
  ],
  [
    /permission denied for schema /,
    "Migrate as the database's owner, or GRANT USAGE, CREATE ON SCHEMA to this role",
  ],
  [
    /importing it failed: .*(strip-only mode|provide an export|Cannot find module|Module not found)/,
    "A module is not compiled first: an import of a file needs its extension, a type needs " +
    "`import type`, and on Node an enum is an error",
  ],
];

/** A message, with the remedy that the command line has for it. */
export function adviseOn(message: string): string {
  const advice = ADVICE.find(([pattern]) => pattern.test(message))?.[1];
  return advice ? `${message}${message.endsWith("?") ? "" : "."} ${advice}` : message;
}
