import { existsSync } from "node:fs";
import { join } from "node:path";
import { JOURNAL } from "../migrate/folder/drizzle.ts";
import { readText } from "../migrate/folder/files.ts";
import { PRISMA_LOCK } from "../migrate/folder/tool.ts";
import { tokensOf } from "../migrate/sql/tokenizer.ts";
import { UsageError } from "./command.ts";

// These read an outline: the words and symbols of some SQL, with `'` or `$$` for what is quoted.
const POSTGRES_ONLY = new RegExp(
  [
    /: :|\$\$|\? ('|\| ARRAY|\| '|& ARRAY|& ')|@ >|INDEX CONCURRENTLY|USING (GIN|GIST|BTREE) \(/,
    /(ALWAYS|DEFAULT) AS IDENTITY|DEFAULT (NOW|GEN_RANDOM_UUID) \(|SET SEARCH_PATH/,
    /COMMENT ON (TABLE|COLUMN)/,
    /CREATE (OR REPLACE )?(EXTENSION|TYPE|SCHEMA|FUNCTION|SEQUENCE|DOMAIN|POLICY|MATERIALIZED)/,
  ].map(({ source }) => source).join("|"),
);
/** What SQLite takes for a type, or what a writer for SQLite may try by mistake. */
const POSTGRES_HABIT =
  /\b((BIG)?SERIAL|JSONB|BYTEA|TIMESTAMPTZ|WITH TIME ZONE|ALTER COLUMN|ADD CONSTRAINT|PUBLIC \.)(?= )/;
const SQLITE_ONLY = /\b(AUTOINCREMENT|PRAGMA|WITHOUT ROWID)\b/;

type Sources = readonly { readonly name: string; readonly sql?: string }[];

/** What shows that a folder is for PostgreSQL, if anything does, and whether that is certain. */
export function signOfPostgres(
  folder: string,
  migrations: Sources,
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

/** Refuses a folder that is certainly for PostgreSQL, where it was to be run on SQLite. */
export function refusePostgres(remedy: string, folder: string, migrations: Sources): void {
  const sign = signOfPostgres(folder, migrations);
  if (!sign?.certain) return;
  const reason = `it is for PostgreSQL, as ${sign.text}`;
  throw new UsageError(`Cannot run ${folder} on SQLite: ${reason}. ${remedy}`);
}

function outlineOf(sql: string): string {
  const words = tokensOf(sql, "postgres")
    .map((token) => /^\$.*\$/s.test(token) ? "$$" : /^(E?'|")/i.test(token) ? "'" : token);
  return `${words.join(" ")} `;
}
