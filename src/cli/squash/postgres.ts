import { migrateAsync, postgresDriver } from "../../migrate/mod.ts";
import { splitStatements } from "../../migrate/sql/statements.ts";
import { tokensOf, unquote } from "../../migrate/sql/tokenizer.ts";
import { type Invocation, UsageError } from "../command.ts";
import { POSTGRES_SCHEME } from "../database/location.ts";
import { pgDump } from "../database/pg_dump.ts";
import { withClient } from "../database/postgres_connection.ts";
import { labelOf, readPostgresUrl } from "../database/postgres_url.ts";
import type { Built, Scratch } from "./scratch.ts";

/** What belongs to the whole server, in a statement or in the body of a `DO`. */
const SERVER_WIDE =
  /\b(CREATE|ALTER|DROP)\s+(ROLE|USER(?!\s+MAPPING)|GROUP|DATABASE|TABLESPACE|SYSTEM)\s|\bGRANT\s+("[^"]+"|\w+)\s+TO\b|\bON\s+DATABASE\b/i;
/** Every name in a dump has its schema, and only an extension's owner may comment on it. */
const NEEDLESS = /^(SELECT pg_catalog\.set_config\('search_path'|COMMENT ON EXTENSION )/;
const FOR_ROLE = /^(ALTER DEFAULT PRIVILEGES) FOR ROLE (\S+)/;

/** Builds each database under a new name on this server, and drops it. No other is touched. */
export function postgresScratch(url: string, { variable, notice }: Invocation): Scratch {
  if (!POSTGRES_SCHEME.test(url)) {
    throw new UsageError("Cannot use --scratch: it takes a postgres:// URL, and SQLite needs none");
  }
  const server = readPostgresUrl(url, variable);
  const onServer = (sql: string) => withClient(server, (client) => client.query(sql));
  notice(`Making scratch databases beside ${labelOf(server)}`);
  return {
    dialect: "postgres",
    cannotHold(sql) {
      const code = splitStatements(sql, "postgres").map(({ text, verb }) =>
        verb === "DO"
          ? text
          : tokensOf(text, "postgres").filter((it) => !/^(E?'|\$)/i.test(it)).join(" ")
      );
      const found = SERVER_WIDE.exec(code.join(";"))?.[0].trim();
      return found &&
        `has ${found}, which acts on the whole server, and is in no dump of a database`;
    },
    async build(list) {
      const scratch = { ...server, dbname: `evolvebox_squash_${crypto.randomUUID().slice(0, 8)}` };
      await onServer(`CREATE DATABASE ${scratch.dbname}`).catch((cause) => {
        const message = "Cannot make a scratch database: give --scratch a role with CREATEDB";
        throw cause.code === "42501" ? new Error(message, { cause }) : cause;
      });
      try {
        const options = { commit: "each" } as const;
        await withClient(scratch, (client) => migrateAsync(postgresDriver(client), list, options));
        return builtFrom(await pgDump(scratch, ["--column-inserts"]), server.user);
      } finally {
        await onServer(`DROP DATABASE ${scratch.dbname}`);
      }
    },
  };
}

/** What the scratch role owns is left to whoever will run the file. */
function builtFrom(dump: string, role: string | undefined): Built {
  const statements = splitStatements(dump, "postgres").flatMap(({ text }) => {
    const owner = /^ALTER .* OWNER TO (.+)$/.exec(text)?.[1];
    if (NEEDLESS.test(text) || (owner && unquote(owner) === role)) return [];
    return text.replace(FOR_ROLE, (all, start, name) => unquote(name) === role ? start : all);
  });
  const parts = new Map<string, string>();
  for (const text of statements) {
    const table = /^INSERT INTO (\S+)/.exec(text)?.[1];
    const part = table ? `rows of ${table}` : text.split(/ ?[(\n]/)[0];
    // The server prints an expression that it has read back with other casts to text and brackets.
    const plain = table ? text : text.replace(/[()]|::text(\[\])?/g, "");
    parts.set(part, `${parts.get(part) ?? ""}${plain};`);
  }
  return { sql: statements.map((text) => `${text};`).join("\n\n"), parts };
}
