import { type Invocation, UsageError } from "../command.ts";
import { percentDecoded } from "../passwords.ts";
import { POSTGRES_SCHEME } from "./location.ts";

/** How to reach a PostgreSQL database: libpq's parameters, and any of other tools, in lower case. */
export type Server = Readonly<Record<string, string | undefined>>;

const LOGIN = /(?:(?<user>[^:/?#]*)(?::(?<password>[^/?#]*))?@)?/;
const HOST = /\[?(?<host>(?<=\[)[^\]]*|[^:/?#@]*)\]?(?::(?<port>\d*))?/;
// A later `@` ends a password that was cut short, whose pieces would be taken for the host.
const REST = /(?:\/(?<dbname>[^?#@]*))?(?:\?(?![^=]*@)(?<query>[^#]*))?/;

/** The parameters of libpq that choose or protect a connection, and are obeyed. */
const OBEYED = "host hostaddr port dbname user password options connect_timeout sslmode sslcert " +
  "sslkey sslrootcert sslnegotiation channel_binding target_session_attrs";
/** The others, which are refused unless they have one of these values, which change nothing. */
const REFUSED: Record<string, string[]> = {
  service: [],
  require_auth: [],
  requirepeer: [],
  requiressl: ["0"],
  gssencmode: ["disable", "prefer"],
  sslcertmode: ["allow"],
  sslcrl: [],
  sslcrldir: [],
  sslsni: ["1"],
  ssl_min_protocol_version: ["TLSv1", "TLSv1.1", "TLSv1.2"],
  ssl_max_protocol_version: ["TLSv1.3"],
  min_protocol_version: ["3.0"],
};
const KNOWN = [...OBEYED.split(" "), ...Object.keys(REFUSED)];

/** As in libpq, a parameter overrides the URL's own parts, and a `PG*` variable fills a gap. */
export function readPostgresUrl(url: string, variable: Invocation["variable"]): Server {
  const server = parametersIn(url);
  for (const name of KNOWN) {
    // Read even if it is not needed, because that keeps PGPASSWORD out of messages.
    const fallback = variable(variableOf(name));
    const source = server[name] ? `the URL's ${name}` : variableOf(name);
    const value = server[name] ||= fallback;
    if (value && REFUSED[name]?.includes(value) === false) refuse(source, "Remove it");
    if (value?.includes(",") && /^(host|port)/.test(name)) refuse(source, "Name only one server");
  }
  if (server.passfile) refuse("the URL's passfile", "Set PGPASSFILE instead");
  // The defaults of `pg`, spelled out so that the label names them.
  server.host ||= server.hostaddr ?? "localhost";
  server.user ||= variable("USER") ?? variable("USERNAME");
  server.dbname ||= server.user;
  const wantsSsl = server.sslrootcert || server.sslcert || server.channel_binding === "require";
  return { ...server, sslmode: server.sslmode ?? (wantsSsl ? "prefer" : "disable") };
}

function parametersIn(url: string): Record<string, string | undefined> {
  const text = url.trimEnd().replace(POSTGRES_SCHEME, "").replace(/%(?![\da-f]{2})/gi, "%25");
  const parts = RegExp(`^${LOGIN.source}${HOST.source}${REST.source}$`).exec(text)?.groups;
  if (!parts) {
    throw new UsageError(
      "Cannot read the database's URL: write postgres://user:password@host:port/database, with " +
        "one host. In a password, write / as %2F, # as %23 and ? as %3F",
    );
  }
  const { query, ...written } = parts;
  const found: Record<string, string | undefined> = {};
  for (const [name, part] of Object.entries(written)) found[name] = percentDecoded(part ?? "");
  for (const [name, value] of new URLSearchParams(query)) {
    if (value) found[name.toLowerCase().replace(/^database$/, "dbname")] = value;
  }
  // In a URL, `pg` takes each of these to ask for SSL.
  const { ssl, sslrootcert, sslcert, sslnegotiation } = found;
  if (ssl) {
    found.sslmode ??= /^(0|false)$/.test(ssl) ? "disable" : ssl.replace(/^(1|true)$/, "require");
  }
  if (sslrootcert || sslcert || sslnegotiation === "direct") found.sslmode ??= "verify-full";
  return found;
}

function refuse(what: string, remedy: string): never {
  throw new UsageError(`Cannot obey ${what}: the client pg does not support it. ${remedy}`);
}

/** The environment variable from which libpq reads a parameter. */
function variableOf(name: string): string {
  const irregular = { dbname: "PGDATABASE", connect_timeout: "PGCONNECT_TIMEOUT" }[name];
  return irregular ?? `PG${name.replaceAll("_", "").toUpperCase()}`;
}

/** The environment in which a program of libpq's reaches the same database. */
export function variablesFor(server: Server): Record<string, string> {
  const sslmode = server.sslmode === "no-verify" ? "require" : server.sslmode;
  const given = Object.entries({ ...server, sslmode });
  const known = given.filter(([name, value]) => value && KNOWN.includes(name));
  return Object.fromEntries(known.map(([name, value]) => [variableOf(name), value!]));
}

/** How messages name a server's database. It holds no password. */
export function labelOf({ user, host, hostaddr = host!, port, dbname = "" }: Server): string {
  const address = hostaddr.includes(":") ? `[${hostaddr}]` : encodeURIComponent(hostaddr);
  return `postgres://${user ? `${user}@` : ""}${address}${port ? `:${port}` : ""}/${dbname}`;
}
