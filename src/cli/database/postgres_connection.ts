import { MigrationError } from "../../migrate/mod.ts";
import { loadPg, type PgClient } from "./load_pg.ts";

const CONNECT_SECONDS = 30;
const NO_SSL = /does not support SSL/;
const REMEDIES: readonly (readonly [RegExp, string])[] = [
  [/^database .* does not exist/, "Create it first, as with createdb"],
  [/authentication failed/i, "Check the user and the password. In a URL, write a % as %25"],
  [/^ENOENT/, "The files of sslrootcert, sslcert and sslkey are found from the current folder"],
  [
    /certificate/i,
    "Name the certificate of its authority in the URL, with sslrootcert=<file>. " +
    "sslmode=no-verify encrypts without checking who answers",
  ],
  [/no encryption|SSL.* required|insecure/i, "Add sslmode=verify-full to the URL"],
  [NO_SSL, "If it needs no encryption, as on this machine, use sslmode=disable"],
  [
    /ECONNREFUSED|ENOTFOUND|EAI_AGAIN|UNREACH|connect ENOENT|timeout/,
    "Check the host and the port, and that the server is running",
  ],
];

/** How messages name a server's database. It holds no password. */
export function labelOf(url: URL): string {
  return `postgres://${url.username && `${url.username}@`}${url.host}${url.pathname}`;
}

/** The same URL with one parameter set. */
export function withParameter(url: URL, name: string, value: string): URL {
  const copy = new URL(url);
  copy.searchParams.set(name, value);
  return copy;
}

/** Connects, or says why that failed and what may help. */
export async function connect(url: URL): Promise<PgClient> {
  const { Client } = await loadPg();
  let client: PgClient | undefined;
  try {
    client = new Client({
      connectionString: connectionStringOf(url),
      connectionTimeoutMillis: 1000 *
        Number(url.searchParams.get("connect_timeout") ?? CONNECT_SECONDS),
    });
    // The query that it interrupts reports it. Without a listener it would end the process.
    client.on("error", () => {});
    await client.connect();
    return client;
  } catch (cause) {
    client?.end().catch(() => {});
    const reason = reasonOf(cause as Error);
    // These two modes ask for encryption only if the server has it, but `pg` insists.
    if (NO_SSL.test(reason) && /^(prefer|allow)$/.test(url.searchParams.get("sslmode") ?? "")) {
      return await connect(withParameter(url, "sslmode", "disable"));
    }
    const message = `Cannot connect to ${labelOf(url)}: ${reason}`;
    throw new MigrationError(message, { code: "connection", cause });
  }
}

/** A lone `%`, in any part, would make `pg` encode the whole URL a second time. */
function connectionStringOf(url: URL): string {
  return url.href.replace(/%(?![\da-f]{2})/gi, "%25");
}

function reasonOf(error: Error): string {
  // A name with several addresses fails once for each.
  const { message } = error instanceof AggregateError ? error.errors[0] : error;
  if (/client password must be/.test(message)) {
    return "the server asks for a password. Put it in the URL, in PGPASSWORD or in ~/.pgpass";
  }
  const remedy = REMEDIES.find(([pattern]) => pattern.test(message))?.[1];
  return remedy ? `${message}. ${remedy}` : message;
}
