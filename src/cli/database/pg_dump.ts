import { execFile } from "node:child_process";
import process from "node:process";
import { promisify } from "node:util";
import { splitStatements } from "../../migrate/sql/statements.ts";
import { type PgClient, withClient } from "./postgres_connection.ts";
import { labelOf, type Server, variablesFor } from "./postgres_url.ts";

const ARGUMENTS = ["--no-password", "--encoding=UTF8", "-T", "*._evolvebox_*"];
/** What `pg_dump` sets for its own sake, which differs between its versions. */
const PREAMBLE =
  /^SET (\w+_timeout|client_\w+|standard_conforming_strings|xmloption|row_security|default_tablespace = ''|default_table_access_method = heap)( |$)/;

/** What `pg_dump` prints with these arguments, without whatever changes from run to run. */
export async function pgDump(server: Server, args: readonly string[]): Promise<string> {
  const refuse = (reason: string, cause?: unknown) =>
    new Error(`Cannot dump ${labelOf(server)}: ${reason}`, { cause });
  if (await sharesSessions(server)) {
    throw refuse(
      "a pooler shares its sessions, and pg_dump would leave them with an empty search path. " +
        "Connect to the server directly",
    );
  }
  // In variables, because every user of the machine can read a command line.
  const options = { env: { ...process.env, ...variablesFor(server) }, maxBuffer: Infinity };
  const { stdout } = await promisify(execFile)("pg_dump", [...ARGUMENTS, ...args], options)
    .catch((cause) => Promise.reject(refuse(reasonOf(cause), cause)));
  return splitStatements(stdout, "postgres")
    .filter(({ verb, text }) => verb !== "\\" && !PREAMBLE.test(text))
    .map(({ text }) => `${text};`).join("\n\n");
}

/** Whether a client's session changes, or serves a second client, as behind a transaction pooler. */
function sharesSessions(server: Server): Promise<boolean> {
  const sessionOf = async (client: PgClient) =>
    (await client.query("SELECT pg_backend_pid() AS id")).rows[0].id;
  return withClient(server, async (client) => {
    const [first, again] = [await sessionOf(client), await sessionOf(client)];
    return first !== again || again === await withClient(server, sessionOf);
  });
}

function reasonOf({ code, message, stderr }: Record<string, string | undefined>): string {
  if (code === "ENOENT") {
    return "pg_dump is not installed, or is not on the PATH. Install PostgreSQL's client programs";
  }
  const versions = /server version: (\d+).*pg_dump version: (\d+)/.exec(stderr ?? "");
  if (!versions) return `pg_dump failed: ${stderr?.trim() || message}`;
  const [, needed, found] = versions;
  return `pg_dump ${found} is too old for this server. Put version ${needed} or later on the PATH`;
}
