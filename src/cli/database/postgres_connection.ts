import type { EventEmitter } from "node:events";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { isIP } from "node:net";
import { resolve } from "node:path";
import { MigrationError } from "../../migrate/mod.ts";
import { labelOf, type Server } from "./postgres_url.ts";

const CONNECT_SECONDS = 30;
const SSL_REMEDY = "Set sslmode in the URL: verify-full checks the server's certificate, against " +
  "sslrootcert=<file> if you give one, no-verify only encrypts, and disable does neither";
const REMEDY = "Check the address, the login, and that the server runs and has that database";

export function connectionError(server: Server, reason: string, cause?: unknown): MigrationError {
  const message = `Cannot connect to ${labelOf(server)}: ${reason}`;
  return new MigrationError(message, { code: "connection", cause });
}

/** Connects, or says why that failed and what may help. */
export async function connect(server: Server): Promise<PgClient> {
  const { Client } = await loadPg();
  const needsBinding = !/^(disable|prefer)$/.test(server.channel_binding ?? "prefer");
  let client: PgClient | undefined;
  try {
    client = new Client({
      ...server,
      host: server.hostaddr ?? server.host,
      database: server.dbname,
      ssl: server.sslmode !== "disable" && tlsOptions(server),
      enableChannelBinding: needsBinding,
      connectionTimeoutMillis: 1000 * Number(server.connect_timeout ?? CONNECT_SECONDS),
    });
    // The query that it interrupts reports it. Without a listener it would end the process.
    client.on("error", () => {});
    if (needsBinding) requireChannelBinding(client);
    await client.connect();
    return client;
  } catch (cause) {
    client?.end().catch(() => {});
    const reason = reasonOf(cause as Error);
    // These two modes ask for encryption only if the server has it, but `pg` insists.
    const mayBePlain = /does not support SSL/.test(reason) &&
      /^(prefer|allow)$/.test(server.sslmode!);
    if (mayBePlain) return await connect({ ...server, sslmode: "disable" });
    throw connectionError(server, reason, cause);
  }
}

/** Connects for the length of `work`. */
export async function withClient<T>(server: Server, work: (client: PgClient) => Promise<T>) {
  const client = await connect(server);
  return await work(client).finally(() => client.end());
}

/** As in `pg`, every mode but `no-verify` checks the certificate, unless the URL opts out. */
function tlsOptions({ host, sslmode, sslrootcert, ...server }: Server): object {
  const read = (file?: string) =>
    file && file !== "system" ? readFileSync(file, "utf8") : undefined;
  const [ca, cert, key] = [sslrootcert, server.sslcert, server.sslkey].map(read);
  const laxModes = ca ? /^(prefer|require|verify-ca)$/ : /^(prefer|require)$/;
  const isLax = server.uselibpqcompat === "true" && laxModes.test(sslmode!);
  return {
    ...{ ca, cert, key, passphrase: server.sslpassword },
    ...isIP(host!) ? { host } : { servername: host },
    ...isLax && { checkServerIdentity() {} },
    ...(sslmode === "no-verify" || (isLax && !ca)) && { rejectUnauthorized: false },
  };
}

/** `pg` only prefers channel binding. This hangs up on any other login, before a password is sent. */
function requireChannelBinding({ connection, enableChannelBinding }: PgClient): void {
  if (!enableChannelBinding) throw new Error("channel_binding=require needs a newer pg. Update it");
  const steps = ["authenticationSASL", "authenticationSASLContinue", "authenticationSASLFinal"];
  connection.on("message", ({ name, mechanisms }) => {
    if (steps.length === 0 || name === "error") return;
    if (name === steps.shift() && mechanisms?.includes("SCRAM-SHA-256-PLUS") !== false) return;
    connection.stream.destroy();
    const reason = "channel_binding=require needs a SCRAM login over SSL, which was not offered";
    connection.emit("error", new Error(reason));
  });
}

function reasonOf(error: Error): string {
  // A name with several addresses fails once for each.
  const { message } = error instanceof AggregateError ? error.errors[0] : error;
  if (/client password must be/.test(message)) {
    return "the server asks for a password. Put it in the URL, in PGPASSWORD or in ~/.pgpass";
  }
  const isAboutSsl = /certificate|SSL|encryption|insecure/i.test(message);
  return `${message}. ${isAboutSsl ? SSL_REMEDY : REMEDY}`;
}

/** As much of `pg`'s client as the command line uses. */
export interface PgClient extends EventEmitter {
  readonly connection: EventEmitter & { stream: { destroy(): void } };
  readonly enableChannelBinding?: boolean;
  connect(): Promise<unknown>;
  query(sql: string): Promise<{ rows: Record<string, string>[] }>;
  end(): Promise<void>;
}

const NOT_FOUND =
  /Cannot find (module|package) ['"]pg['"]|"pg" not (a dependency|prefixed)|npm:pg|package 'pg'|protocol 'npm'/;

/**
 * Loads `pg`, which is no dependency of ours: the project's own, or else one that is installed
 * beside the command. Deno can also fetch it.
 */
async function loadPg(): Promise<{ Client: new (config: object) => PgClient }> {
  // A specifier in a variable is one that no bundler or registry takes for a dependency.
  const imported = async (specifier: string) => (await import(specifier)).default;
  const attempts = [
    () => createRequire(resolve("package.json"))("pg"),
    () => imported("pg"),
    ..."Deno" in globalThis ? [() => imported("npm:pg@8")] : [],
  ];
  for (const attempt of attempts) {
    try {
      return await attempt();
    } catch (cause) {
      const { message } = cause as Error;
      if (!NOT_FOUND.test(message)) throw new Error(`Cannot load pg: ${message}`, { cause });
    }
  }
  const manager = "Bun" in globalThis ? "bun add" : "npm install";
  const command = "Deno" in globalThis ? "deno add npm:pg" : `${manager} pg`;
  const reason = `that needs the package pg. Install it with "${command}"`;
  throw new Error(`Cannot open a PostgreSQL database: ${reason}`);
}
