import { existsSync } from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { UsageError } from "../command.ts";
import { holdsPassword, percentDecoded } from "../passwords.ts";
import { IN_MEMORY } from "./sqlite_file.ts";

/** A SQLite file, and how its URL says to open it. `rw` does not create it. */
export type SqliteLocation = { readonly path: string; readonly mode?: "ro" | "rw" };

// SQLAlchemy names its driver after a `+`.
export const POSTGRES_SCHEME = /^(jdbc:)?postgres(ql)?(\+\w+)?:\/\//i;
const SQLITE_SCHEME = /^(file|(jdbc:)?sqlite3?(\+\w+)?):/i;
const OTHER_SCHEME = /^(?:jdbc:)?([a-z][a-z\d+-]+):\/\//i;
const WANTED = "give the path of a SQLite file, or a URL such as postgres://host/app";

/** Reads a SQLite file's path or URL. No error repeats a URL, because it may hold a password. */
export function locate(text: string): SqliteLocation {
  if (SQLITE_SCHEME.test(text)) return readSqliteUrl(text);
  if (POSTGRES_SCHEME.test(text)) {
    throw new UsageError("Cannot open a PostgreSQL database: this command is for SQLite");
  }
  const scheme = OTHER_SCHEME.exec(text)?.[1];
  if (scheme) {
    const isLibsql = /^(libsql|https?|wss?)$/i.test(scheme);
    const remedy = isLibsql ? "for libSQL's server, use migrateAsync with libsqlDriver" : WANTED;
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

/** Reads a `file:` or `sqlite:` URL. Of its parameters, only `mode` and `immutable` count. */
function readSqliteUrl(url: string): SqliteLocation {
  const [, name, query] = /^([^?#]*)\??([^#]*)/.exec(url.trimEnd().replace(SQLITE_SCHEME, ""))!;
  const parameters = new URLSearchParams(query);
  const mode = /^(1|true)$/.test(parameters.get("immutable") ?? "") ? "ro" : parameters.get("mode");
  const written = percentDecoded(name);
  if (mode === "memory" || /^\/*:memory:$/.test(written)) return { path: IN_MEMORY };
  const path = /^file:/i.test(url) ? pathOfFileUrl(written) : pathOfSqliteUrl(written);
  if (/^\/*$/.test(path)) throw new UsageError("Cannot read the database's URL: it names no file");
  // The slash before a Windows drive is the URL's.
  const location = { path: path.replace(/^\/(?=[a-z]:[/\\])/i, "") };
  return mode === "ro" || mode === "rw" ? { ...location, mode } : location;
}

function pathOfFileUrl(written: string): string {
  if (/^\/\/(?!(localhost|\.\.?|[a-z]:)?\/)[^/]*\//i.test(written)) {
    throw new UsageError(
      "Cannot read the database's URL: what follows file:// is a host. Write file:data/app.db " +
        "for a relative path, and file:///data/app.db for an absolute one",
    );
  }
  const path = written.replace(/^\/\/(localhost(?=\/))?/i, "");
  // Up to version 6, Prisma takes the path from the folder of its schema.
  const prismas = join("prisma", path);
  if (!isAbsolute(path) && !existsSync(path) && path !== "" && existsSync(prismas)) {
    throw ambiguity(path, prismas, "Prisma");
  }
  return path;
}

/** After three slashes, sqlx, dbmate and golang-migrate read an absolute path. */
function pathOfSqliteUrl(written: string): string {
  const path = written.replace(/^\/\//, "").replace(/^\/(?=\/|\.\.?\/)/, "");
  if (!written.startsWith("///") || path !== written.slice(2)) return path;
  const relative = path.slice(1);
  const atRoot = dirname(path) === "/" && !existsSync(path);
  if (relative !== "" && resolve(relative) !== resolve(path) && (atRoot || existsSync(relative))) {
    throw ambiguity(path, relative, "SQLAlchemy");
  }
  return path;
}

function ambiguity(path: string, other: string, tool: string): UsageError {
  return new UsageError(
    `Cannot tell which file the URL means: it says ${path}, which ${tool} reads as ${other}. ` +
      "Give the file's path in its place",
  );
}
