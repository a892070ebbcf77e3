import { existsSync } from "node:fs";
import { join } from "node:path";
import { withOutcome } from "../migrate/core/failure.ts";
import { JOURNAL } from "../migrate/folder/drizzle.ts";
import { readText } from "../migrate/folder/files.ts";
import { PRISMA_LOCK } from "../migrate/folder/tool.ts";
import { MigrationError, type SqlMigration } from "../migrate/mod.ts";
import { Tokenizer } from "../migrate/sql/tokenizer.ts";

// These read an outline: the words and symbols of some SQL, with `'` or `$$` for what is quoted.
const POSTGRES_ONLY = new RegExp(
  [
    /: :|\$\$|\? ('|\| ARRAY|\| '|& ARRAY|& ')|@ >|INDEX CONCURRENTLY|USING (GIN|GIST|BTREE) \(/,
    /AS IDENTITY|DEFAULT (NOW|GEN_RANDOM_UUID) \(|SET SEARCH_PATH|COMMENT ON (TABLE|COLUMN)/,
    /CREATE (OR REPLACE )?(EXTENSION|TYPE|SCHEMA|FUNCTION|SEQUENCE|DOMAIN|POLICY|MATERIALIZED)/,
  ].map(({ source }) => source).join("|"),
);
/** What SQLite takes for a type, or what a writer for SQLite may try by mistake. */
const POSTGRES_HABIT =
  /\b((BIG)?SERIAL|JSONB|BYTEA|TIMESTAMPTZ|WITH TIME ZONE|ALTER COLUMN|ADD CONSTRAINT|PUBLIC \.)(?= )/;
const SQLITE_ONLY = /\b(AUTOINCREMENT|PRAGMA|WITHOUT ROWID)\b/;

/** What shows that a folder is for PostgreSQL, if anything does, and whether that is certain. */
export function signOfPostgres(
  folder: string,
  migrations: readonly ({ readonly name: string } & Partial<SqlMigration>)[],
): { text: string; certain: boolean } | undefined {
  for (const file of [PRISMA_LOCK, JOURNAL].filter((file) => existsSync(join(folder, file)))) {
    const dialect = /\b(?:provider|dialect)"?\s*[=:]\s*"(\w+)"/.exec(readText(join(folder, file)));
    if (!dialect) continue;
    return /^(pg|postgres)/.test(dialect[1]) ? { text: `${file} says`, certain: true } : undefined;
  }
  const outlines = migrations.map(({ sql = "" }) => outlineOf(sql));
  if (outlines.some((outline) => SQLITE_ONLY.test(outline))) return undefined;
  for (const pattern of [POSTGRES_ONLY, POSTGRES_HABIT]) {
    const index = outlines.findIndex((outline) => pattern.test(outline));
    if (index < 0) continue;
    const certain = pattern === POSTGRES_ONLY;
    return { text: `${migrations[index].name} ${certain ? "shows" : "suggests"}`, certain };
  }
}

/** The error for a folder that failed on SQLite, which names the real cause if that is its dialect. */
export function blamingDialect(
  error: unknown,
  ...folder: Parameters<typeof signOfPostgres>
): unknown {
  const isOfEntry = error instanceof MigrationError && error.index !== undefined;
  const sign = isOfEntry && signOfPostgres(...folder);
  if (!sign) return error;
  const { code, index, line } = error;
  const remedy = 'To try it on a server, use "evolvebox migrate <url> --dry-run"';
  const message = sign.certain
    ? `check is for SQLite, and this folder is for PostgreSQL, as ${sign.text}. ${remedy}`
    : `check is for SQLite, and this folder may be for PostgreSQL, as ${sign.text}. ${remedy}. ` +
      `On SQLite: ${error.message}`;
  return new MigrationError(`Cannot check ${folder[0]}: ${message}`, { code, index, line });
}

/** The error of a run, with one more sentence if the folder is for the other kind of database. */
export function remarkingOnDialect(
  error: unknown,
  dialect: "sqlite" | "postgres",
  ...[folder, migrations]: Parameters<typeof signOfPostgres>
): unknown {
  if (!(error instanceof MigrationError) || !/^(failed|invalid)$/.test(error.code)) return error;
  const sign = signOfPostgres(folder, migrations);
  const sqlite = !sign && migrations.find(({ sql = "" }) => SQLITE_ONLY.test(outlineOf(sql)));
  const remark = dialect === "sqlite"
    ? sign?.certain && `a SQLite file, but the folder is for PostgreSQL, as ${sign.text}`
    : sqlite && `PostgreSQL's, but the folder is for SQLite, as ${sqlite.name} shows`;
  return remark ? withOutcome(error, `The database is ${remark}`) : error;
}

function outlineOf(sql: string): string {
  const tokens = new Tokenizer(sql, "postgres");
  let outline = "";
  for (let kind = tokens.next(); kind !== "end"; kind = tokens.next()) {
    if (kind === "quoted") outline += tokens.text.startsWith("$") ? "$$ " : "' ";
    else if (kind !== "comment") outline += `${tokens.text.toUpperCase()} `;
  }
  return outline;
}
