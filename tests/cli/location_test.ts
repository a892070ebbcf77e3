import { deepEqual, doesNotMatch, equal, match, ok, throws } from "node:assert/strict";
import { pathToFileURL } from "node:url";
import fc from "fast-check";
import { locate } from "../../src/cli/database/location.ts";
import { withoutPasswords } from "../../src/cli/passwords.ts";
import { folderOf } from "../migrate/support.ts";
import { parameters } from "../support/runs.ts";
import { cli, cliIn, cliJson, cliWith, filesIn, PETS } from "./support.ts";

Deno.test("a SQLite URL is read as the tool that writes it reads it", () => {
  const paths = {
    "file:dev.db": "dev.db",
    "file:./dev.db?connection_limit=1": "./dev.db",
    "file://./dev.db": "./dev.db",
    "file:/data/a%20b%23.db?cache=shared#x": "/data/a b#.db",
    "file:///data/100%.db": "/data/100%.db",
    "FILE://localhost/data/a.db": "/data/a.db",
    "file:///C:/data/a.db": "C:/data/a.db",
    "sqlite:db/dev.sqlite3": "db/dev.sqlite3",
    "sqlite3:db/dev.sqlite3\r": "db/dev.sqlite3",
    "sqlite://db/a.db?mode=rwc": "db/a.db",
    "sqlite3://./a.db?_fk=1": "./a.db",
    "sqlite:/data/a.db": "/data/a.db",
    "sqlite:///data/a.db": "/data/a.db",
    "sqlite+aiosqlite:///./a.db": "./a.db",
    "sqlite:////data/a.db": "/data/a.db",
    "jdbc:sqlite:me@home.db": "me@home.db",
    "sqlite::memory:": ":memory:",
    "sqlite:///:memory:": ":memory:",
    "file::memory:?cache=shared": ":memory:",
    "file:name?mode=memory": ":memory:",
    "data/host=a/pwd=b.db": "data/host=a/pwd=b.db",
    "a?b#c%20.db": "a?b#c%20.db",
    "C:\\me@home\\a.db": "C:\\me@home\\a.db",
    "backups/12:30/me@home.db": "backups/12:30/me@home.db",
  };
  for (const [text, path] of Object.entries(paths)) deepEqual(locate(text), { path }, text);
});

Deno.test("a server's URL keeps its parts, and one that could be misread is refused", () => {
  const urls = {
    "postgresql+psycopg://u:p@h:1/d": "postgres://u:p@h:1/d",
    "jdbc:postgresql://h/d?user=me@x&password=p": "postgres://h/d?user=me@x&password=p",
    "postgres://u:a@b:c@[::1]/d\r": "postgres://u:a%40b%3Ac@[::1]/d",
    "postgres://u:p%40@/d?host=/run": "postgres:///d?host=%2Frun&user=u&password=p%40",
  };
  for (const [text, href] of Object.entries(urls)) equal(locate(text).url.href, href);
  const refused = {
    "postgres://u:12/ab@h/d": /write \/ as %2F/,
    "postgres://u:12#ab@h/d": /# as %23/,
    "postgres://u:12?ab@h/d": /\? as %3F/,
    "postgres://u:p@h:1,i:2/d": /one host/,
    "mysql://u:p@h/d": /a mysql:\/\/ URL/,
    "postgres:/u:p@h/d": /address/,
    '"postgres://h/d"': /no quotes/,
    "host=h dbname=d": /address/,
    "u:p@tcp(h:3306)/d": /address/,
    "file://data/a.db": /is a host/,
    "sqlite:///evolvebox-no-such.db": /SQLAlchemy reads as evolvebox-no-such\.db/,
    "sqlite://": /names no file/,
  };
  for (const [text, message] of Object.entries(refused)) throws(() => locate(text), message, text);
});

Deno.test("migrate, status and baseline open a URL's file, and obey its mode", async () => {
  using folder = folderOf(PETS);
  const url = pathToFileURL(folder.file("a b.db")).href, m = folder.file("m");
  match((await cli("migrate", `${url}?mode=rw`, m)).err, /a b\.db: it does not exist/);
  equal((await cliJson("migrate", url, m, "--to", "1")).to, 1);
  equal((await cliJson("status", url.replace("file", "sqlite"), m)).version, 1);
  match((await cli("migrate", `${url}?mode=ro`, m)).err, /read-only/);
  equal((await cliJson("baseline", `sqlite:${folder.file("a b.db")}`, m, "--to", "2")).from, 1);
  deepEqual([...filesIn(folder.path).keys()], ["a b.db"]);
});

Deno.test("a URL that Prisma reads from its own folder makes no second database", async () => {
  using folder = folderOf({ ...PETS, "prisma/dev.db": "" });
  const { code, err } = await cliIn(folder.path, "migrate", "file:./dev.db", "m");
  match(err, /Prisma reads as prisma.dev\.db/);
  deepEqual([code, filesIn(folder.path).size], [2, 0]);
});

Deno.test("DATABASE_URL serves when no database is named, and only then", async () => {
  using folder = folderOf(PETS);
  const variables = { DATABASE_URL: `file:${folder.file("a.db")}` }, m = folder.file("m");
  await cliWith(variables, "migrate", folder.file("b.db"), m);
  deepEqual([...filesIn(folder.path).keys()], ["b.db"]);
  const { out, err } = await cliWith(variables, "migrate", m);
  match(out, /Applied 2/);
  equal(err, `Using DATABASE_URL: ${folder.file("a.db")}`);
  match((await cliWith({ DATABASE_URL: "" }, "status")).err, /or set DATABASE_URL/);
});

Deno.test("DATABASE_URL is trimmed, and one that was never filled in makes no file", async () => {
  using folder = folderOf(PETS);
  const migrateAt = (DATABASE_URL) => cliWith({ DATABASE_URL }, "status", folder.file("m"));
  for (const value of ["${DB_URL}", "$DB_URL", "%DB_URL%", "{{ db }}", "undefined"]) {
    match((await migrateAt(value)).err, /names another variable/, value);
  }
  equal(
    (await migrateAt(` ${folder.file("a.db")}\r\n`)).err,
    `Using DATABASE_URL: ${folder.file("a.db")}`,
  );
});

Deno.test("a lone argument that may be a misspelt folder is said to be a new file", async () => {
  using folder = folderOf({ "migrations/1_a.sql": "CREATE TABLE a (x)" });
  match(
    (await cliIn(folder.path, "migrate", "migratoins")).err,
    /no folder migratoins.*new SQLite/,
  );
  for (const name of ["migratoins", "app.db"]) {
    equal((await cliIn(folder.path, "migrate", name)).err, "");
  }
});

Deno.test("no mistake in a command line prints a password, or stores it in a file's name", async () => {
  using folder = folderOf(PETS);
  const m = folder.file("m"), db = folder.file("a.db");
  const addresses = [
    "postgres://u:s3cr3t@db.invalid/app",
    "postgres://u:s3/cr3t@db.invalid/app",
    "postgres://u:s3?cr3t@db.invalid/app",
    "postgresql://db.invalid/app?password=s3%20cr3t&user=me@home",
    "postgres://db.invalid/app&password=s3cr3t",
    "postgres:/u:s3cr3t@db.invalid/app",
    "postgres//u:s3cr3t@db.invalid/app",
    "postgres/u:s3cr3t@db.invalid/app",
    "//u:s3cr3t@db.invalid/app",
    "jdbc:postgresql://u:s3cr3t@db.invalid/app",
    "mysql://u:s3cr3t@db.invalid/app",
    "host=db.invalid password='s3 cr3t'",
  ];
  for (const url of addresses) {
    const lines = [
      [url],
      ["migrate", url, m, "--backup", "b.db"],
      ["migrate", db, url],
      ["migrate", db, m, url],
      ["migrate", db, m, "--to", url],
      ["migrate", db, m, `--timeout=${url}`],
      ["status", m, "--timeout", "soon"],
      ["migrate", `--url=${url}`],
      ["migrate", m, "--enforce-compatibility"],
      ...["check", "bundle", "new", "layout"].map((command) => [command, url]),
      ["new", "pets", url],
    ];
    for (const args of lines.flatMap((args) => [args, [...args, "--json"]])) {
      const { code, out, err } = await cliWith({ DATABASE_URL: url }, ...args);
      ok(code > 0, args.join(" "));
      doesNotMatch(out + err, /s3|cr3t/, args.join(" "));
    }
  }
  equal(filesIn(folder.path).size, 0);
});

Deno.test("any password is hidden, in its URL and on its own", () => {
  const password = fc.string({ unit: "grapheme-ascii", minLength: 1 }).map((text) => `§${text}§§§`);
  fc.assert(
    fc.property(password, fc.boolean(), (password, encoded) => {
      const url = `postgres://u:${encoded ? encodeURIComponent(password) : password}@h/d`;
      const message = withoutPasswords(`near "${password}" in ${url}`, [url], new Map());
      equal(message, 'near "***" in postgres://u:***@h/d');
    }),
    parameters(200),
  );
  const usual = "postgres://postgres:postgres@h/d", failure = 'failed for user "postgres"';
  equal(
    withoutPasswords(`${usual} ${failure}`, [usual], new Map()),
    `postgres://postgres:***@h/d ${failure}`,
  );
  for (const bare of ["postgres://me@h/d", "jdbc:postgresql://me@h:1/d"]) {
    equal(withoutPasswords(`to ${bare}`, [bare], new Map()), `to ${bare}`);
  }
  const short = "postgres://u:1@h/d";
  equal(withoutPasswords(`line 1: ${short}`, [short], new Map()), "line 1: postgres://u:***@h/d");
});
