import { existsSync } from "node:fs";
import { UsageError } from "../command.ts";
import { holdsPassword, percentDecoded } from "../passwords.ts";
import { SQLITE_SCHEME, type SqliteLocation, sqliteLocationOf } from "./sqlite_url.ts";

/** Where a database is. */
export type Location = SqliteLocation | { readonly url: URL };

// SQLAlchemy names its driver after a `+`.
export const POSTGRES_SCHEME = /^(jdbc:)?postgres(ql)?(\+\w+)?:\/\//i;
const OTHER_SCHEME = /^(?:jdbc:)?([a-z][a-z\d+-]+):\/\//i;
const WANTED = "give the path of a SQLite file, or a file:, sqlite: or postgres:// URL";

/** Reads a path or a URL. No error repeats a URL, because it may hold a password. */
export function locate(text: string): Location {
  if (SQLITE_SCHEME.test(text)) return sqliteLocationOf(text);
  if (POSTGRES_SCHEME.test(text)) return { url: postgresUrlOf(text) };
  const scheme = OTHER_SCHEME.exec(text)?.[1];
  if (scheme) {
    const remedy = /^(libsql|https?|wss?)$/i.test(scheme)
      ? "for libSQL's server, use migrateAsync with libsqlDriver"
      : WANTED;
    throw new UsageError(`Cannot open a ${scheme}:// URL: ${remedy}`);
  }
  // Taken for a path, these would become a new file, with the password in its name.
  const unquoted = text.replace(/^["']/, "");
  const isAddress = SQLITE_SCHEME.test(unquoted) ||
    /:\/\/|^postgres(ql)?:\/|^jdbc:|(^| )(host|dbname)=\S* \w+=/i.test(unquoted);
  if ((isAddress || holdsPassword(text)) && !existsSync(text)) {
    throw new UsageError(`Cannot read the database's address: ${WANTED}, with no quotes in it`);
  }
  return { path: text };
}

/** The file that an argument names, for a command that has no use for a server. */
export function sqlitePathOf(text: string): string {
  const location = locate(text);
  if ("path" in location) return location.path;
  throw new UsageError("Cannot open a PostgreSQL database: this command is for SQLite");
}

function postgresUrlOf(text: string): URL {
  const rest = text.trimEnd().replace(POSTGRES_SCHEME, "");
  const [, user = "", host, tail] = /^(?:([^/?#]*)@)?([^/?#]*)(.*)$/s.exec(rest)!;
  // A URL cannot have a user without a host, as libpq's does for a socket.
  const spelled = `postgres://${host ? `${user}@${host}` : ""}${tail}`;
  // A later `@` ends a password that was cut short, whose pieces would be taken for the host.
  if (/^[^=]*@|#/.test(tail) || !URL.canParse(spelled)) {
    throw new UsageError(
      "Cannot read the database's URL: write postgres://user:password@host:port/database, with " +
        "one host. In a password, write / as %2F, # as %23 and ? as %3F",
    );
  }
  const url = new URL(spelled);
  const { username, password } = new URL(`postgres://${user}@host`);
  for (const [key, value] of host ? [] : Object.entries({ user: username, password })) {
    if (value) url.searchParams.set(key, percentDecoded(value));
  }
  return url;
}
