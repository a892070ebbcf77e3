// The paths and URLs of databases, and the passwords in them. Nothing here connects to a server.
import assert from "node:assert/strict";
import fc from "fast-check";
import { cliWith, filesIn } from "../support/cli.ts";
import { property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertRefused } from "../support/wording.ts";
import { holdsPassword, labelOf, locate, readPostgresUrl, withoutPasswords } from "./internals.ts";
import { project } from "./sqlite_files.ts";

const USAGE = { code: "usage" };

Deno.test("a SQLite URL is read as the tool that writes it reads it", () => {
  const paths = {
    "dev.db": ["file:dev.db", "sqlite3:dev.db\r", "sqlite://dev.db?mode=rwc", "jdbc:sqlite:dev.db"],
    "./dev.db": ["file:./dev.db?connection_limit=1", "file://./dev.db", "sqlite+aio:///./dev.db"],
    "../dev.db": ["file://../dev.db", "sqlite:///../dev.db"],
    "/data/a.db": ["FILE://LOCALHOST/data/a.db", "sqlite:/data/a.db", "sqlite:///data/a.db"],
    "/a.db": ["sqlite:/a.db", "sqlite:////a.db", "file:///a.db#?mode=ro"],
    "/data/a b#.db": ["file:/data/a%20b%23.db?cache=shared#mode=ro"],
    "/data/100%.db": ["file:///data/100%.db?immutable=10"],
    "C:/data/a.db": ["file:///C:/data/a.db", "file://C:/data/a.db"],
    "localhost.db": ["file://localhost.db"],
    "a:memory:": ["file:a:memory:"],
    ":memory:": ["sqlite::memory:", "sqlite:///:memory:", "file:name?mode=memory"],
    "data/host=a/pwd=b.db": [],
    "a?b#c%20.db": [],
    "C:\\me@home\\a.db": [],
    "backups/12:30/me@home.db": [],
    "a/postgres:/file:/jdbc:b": [],
  };
  for (const [path, urls] of Object.entries(paths)) {
    for (const text of [path, ...urls]) assert.deepEqual(locate(text), { path }, text);
  }
  const modes = { "mode=ro": "ro", "a=b&mode=rw": "rw", "mode=rw&immutable=true": "ro" };
  for (const [query, mode] of Object.entries(modes)) {
    assert.deepEqual(locate(`file:a.db?${query}`), { path: "a.db", mode });
  }
});

Deno.test("what is neither a path nor a URL of ours never becomes a file's name", () => {
  const refused = {
    "a mysql:// URL: give the path": ["mysql://u:p@h/d", "jdbc:mysql://h"],
    "migrateAsync with libsqlDriver": ["libsql://h", "HTTPS://h", "ws://h"],
    "with no quotes": ["postgres:/d", "jdbc:postgresql:d", '"postgres://h/d"', "'file:a.db'"],
    "the database's address": ["host=h dbname=d", "user=u dbname=d port=1", "u:p@tcp(h:3306)/d"],
    "is a host": ["file://data/a.db", "file://localhost.x/a.db"],
    "SQLAlchemy reads as evolvebox-no-such.db": ["sqlite:///evolvebox-no-such.db"],
    "names no file": ["file:", "sqlite://", "sqlite:///?mode=ro"],
  };
  for (const [mention, texts] of Object.entries(refused)) {
    for (const text of texts) assertRefused(() => locate(text), USAGE, mention);
  }
});

const serverOf = (url, variables = {}) => readPostgresUrl(url, (name) => variables[name]);

Deno.test("a URL's parameters override its parts, and PG* variables fill its gaps", () => {
  const variables = { PGHOST: "eh", PGPORT: "7", PGUSER: "eu", PGDATABASE: "ed" };
  const rows = [
    ["postgresql://app@h/?dbname=shop", {}, "app@h/shop"],
    ["postgres://u@h:1/d?dbname=x&dbname=e&host=i&port=2&user=v", variables, "v@i:2/e"],
    ["postgres://u@h/d?database=e&hostaddr=::1", {}, "u@[::1]/e"],
    ["postgres://u@h/d", { PGHOSTADDR: "127.0.0.2" }, "u@127.0.0.2/d"],
    ["postgresql+psycopg://", variables, "eu@eh:7/ed"],
    ["jdbc:postgresql://h/?user=me@x&dbname=", {}, "me@x@h/me@x"],
    ["PostgreSQL://u:a@b:c@[::1]:1/a%2Fb%23\r", {}, "u@[::1]:1/a/b#"],
    ["postgres://u:p@/d?host=/run", {}, "u@%2Frun/d"],
    ["postgres://%2Frun", { USER: "me" }, "me@%2Frun/me"],
    ["postgres:///d", {}, "localhost/d"],
  ];
  for (const [url, variables, label] of rows) {
    assert.equal(labelOf(serverOf(url, variables)), `postgres://${label}`);
  }
  for (const rest of ["1/a@h/d", "1?a@h/d", "1#a", "a@h:1,i:2/d"]) {
    assertRefused(() => serverOf(`postgres://u:${rest}`), USAGE, "one host", "%2F", "%3F");
  }
});

Deno.test("every way to ask for SSL turns it on", () => {
  const rows = [
    ["", {}, "disable"],
    ["sslMode=require", { PGSSLMODE: "disable" }, "require"],
    ["", { PGSSLMODE: "verify-ca" }, "verify-ca"],
    ["ssl=true", {}, "require"],
    ["ssl=no-verify", {}, "no-verify"],
    ["ssl=0", { PGSSLMODE: "require" }, "disable"],
    ["sslrootcert=ca.pem", {}, "verify-full"],
    ["sslnegotiation=direct", {}, "verify-full"],
    ["", { PGSSLROOTCERT: "ca.pem" }, "prefer"],
    ["channel_binding=require", {}, "prefer"],
  ];
  for (const [query, variables, mode] of rows) {
    assert.equal(serverOf(`postgres://h/d?${query}`, variables).sslmode, mode, query);
  }
});

Deno.test("what libpq would obey and pg cannot is refused, from the URL or a variable", () => {
  const rows = [
    ["service", "PGSERVICE", "prod"],
    ["host", "PGHOST", "a,b", "a"],
    ["port", "PGPORT", "1,2", "1"],
    ["require_auth", "PGREQUIREAUTH", "scram-sha-256"],
    ["requirepeer", "PGREQUIREPEER", "postgres"],
    ["requiressl", "PGREQUIRESSL", "1", "0"],
    ["gssencmode", "PGGSSENCMODE", "require", "disable"],
    ["sslcertmode", "PGSSLCERTMODE", "require", "allow"],
    ["sslcrl", "PGSSLCRL", "revoked.pem"],
    ["sslcrldir", "PGSSLCRLDIR", "revoked"],
    ["sslsni", "PGSSLSNI", "0", "1"],
    ["ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION", "TLSv1.3", "TLSv1.2"],
    ["ssl_max_protocol_version", "PGSSLMAXPROTOCOLVERSION", "TLSv1.2", "TLSv1.3"],
    ["min_protocol_version", "PGMINPROTOCOLVERSION", "3.2", "3.0"],
  ];
  for (const [name, variable, value, harmless] of rows) {
    assertRefused(() => serverOf(`postgres:///d?${name}=${value}`), USAGE, `the URL's ${name}`);
    assertRefused(() => serverOf("postgres:///d", { [variable]: value }), USAGE, variable);
    if (harmless) serverOf(`postgres:///d?${name}=${harmless}`, { [variable]: value });
  }
  assertRefused(() => serverOf("postgres:///d?passfile=p"), USAGE, "Set PGPASSFILE");
});

const secret = fc.string({ unit: "grapheme-ascii", minLength: 1, maxLength: 5 })
  .map((it) => `Zq${it}qZ`);
const hide = (message, args, variables = {}) =>
  withoutPasswords(message, args, new Map(Object.entries({ UNSET: undefined, ...variables })));

/** What may come before a user's name, with its usual slips. */
const BEFORE_USER = ["db://", "db:/", "db//", "postgres/", "postgresql/", "//", "jdbc:my://", ""];
const KEYS = ["password", "sslpassword", "PWD", "token", "authToken"];
const PATHS = ["file:", "SQLite:", "sqlite3:", "C:\\", "c:/a:", "a/12:", "mypostgres/a:"];

property("a password is read whole and hidden wherever it was given, and nothing else is", 40, [
  secret,
  oneOf(...BEFORE_USER),
  oneOf(...KEYS),
  oneOf("", "h?", "h?a=b&", "a=b;", "a=b ", "--x=", '"', "'"),
  oneOf("=", " = "),
  oneOf("", "&c=d", ";c=d", " c=d"),
], (password, start, key, before, equals, after) => {
  const encoded = encodeURIComponent(password).replaceAll("'", "%27");
  for (const rest of [`u:${encoded}@h/d`, `u:other@h/d?password=${encoded}`]) {
    assert.equal(serverOf(`postgres://${rest}`, { PGPASSWORD: "x" }).password, password);
  }
  const message = (shown, hidden = shown) => `user (${shown}) ${hidden}, x${password} ${password}x`;
  const [plain, masked] = [message(password, encoded), message("***")];
  const url = `${start}user:${encoded}@h/app`;
  for (const given of [url, `${url}?role=me@home`, before + key + equals + encoded + after]) {
    assert.ok(holdsPassword(given), given);
    assert.equal(hide(plain, ["other", given]), masked, given);
    assert.equal(hide(plain, [], { DATABASE_URL: given }), masked, given);
  }
  assert.equal(hide(message(password.toUpperCase()), [], { PGPASSWORD: password }), masked);
  assert.equal(hide(message(password), [`${start}user:${password}@h/app`]), masked);
  const quoted = `'${encoded} \\' &b'`;
  assert.equal(hide(`(${quoted})`, [`${key}=${quoted} c='d'`]), "(***)");
  // The longer of two goes first, or a part of it would be left.
  const both = [`pwd=${encoded}`, `pwd=${encoded}-more`];
  for (const args of [both, both.toReversed()]) assert.equal(hide(`${encoded}-more`, args), "***");

  const others = [`${start}user@h/`, `a/${key}=`, "mypwd=", ...PATHS.map((it) => `${it}x@home`)];
  for (const other of others) assert.ok(!holdsPassword(other + encoded), other);
});

Deno.test("a password that is also a word of the message is hidden only where it stands", () => {
  const isHiddenAlone = {
    abc: false,
    abcd: true,
    postgres: false,
    Password: false,
    postgres2: true,
  };
  for (const [password, isHidden] of Object.entries(isHiddenAlone)) {
    const url = `db://me:${password}@h`, message = `(${password}) ${url} pwd = ${password}`;
    const masked = (alone) => `(${alone}) db://me:***@h pwd = ***`;
    assert.equal(hide(message, [url]), masked(isHidden ? "***" : password));
    for (const asUser of [`db://${password}@h`, `db://${password}:x@h`]) {
      assert.equal(hide(message, [url, asUser]), masked(password));
    }
  }
});

Deno.test("no mistake in a command line prints a password, or stores it in a file's name", async () => {
  using folder = project();
  const { db, m } = folder;
  const addresses = [
    "postgres://u:s3cr3t@db.invalid/app",
    "postgres://u:s3/cr3t@db.invalid/app",
    "postgresql://db.invalid/app?password=s3%20cr3t&user=me@home",
    "postgres://db.invalid/app&password=s3cr3t",
    "postgres//u:s3cr3t@db.invalid/app",
    "mysql://u:s3cr3t@db.invalid/app",
    "host=db.invalid password='s3 cr3t'",
  ];
  for (const url of addresses) {
    // Each is refused before it could connect.
    const lines = [
      [url],
      ["migrate", url, m, "--backup", "b.db"],
      ["migrate", db, url],
      ["migrate", db, m, url, "--json"],
      ["migrate", db, m, "--to", url],
      ["status", m, "--timeout", "soon"],
      ["migrate", `--url=${url}`],
      ...["check", "bundle", "new", "layout"].map((command) => [command, url]),
      ["new", "pets", url],
    ];
    for (const args of lines) {
      const { code, out, err } = await cliWith({ DATABASE_URL: url }, ...args);
      assert.ok(code > 0, args.join(" "));
      assert.doesNotMatch(out + err, /s3|cr3t/, args.join(" "));
    }
  }
  assert.equal(filesIn(folder.path).size, 0);
});
