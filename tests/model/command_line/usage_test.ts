// Command lines with mistakes in them, and the addresses of databases.
import assert from "node:assert/strict";
import fc from "fast-check";
import { locate } from "../../../src/cli/database/location.ts";
import { withoutPasswords } from "../../../src/cli/passwords.ts";
import { cli, cliJson, filesIn, PETS } from "../../cli/support.ts";
import { folderOf } from "../../migrate/support.ts";
import { asyncProperty, property } from "../../support/property.ts";
import { assertMentions, thrownBy } from "../../support/wording.ts";
import { assertFails } from "./support.ts";

const oneOf = (...choices) => fc.noBias(fc.constantFrom(...choices));
const HISTORY = "take-over take-over-from= history-table= timeout=";
const FOLDER = "placeholder= no-placeholders";
/** Each command's arguments, and its options, with `=` after those that take a value. */
const COMMANDS = {
  migrate: [
    "[database] [folder]",
    `to= dry-run commit= backup= enforce-compatibility foreign-keys= double-quoted-strings ${HISTORY} ${FOLDER}`,
  ],
  status: ["[database] [folder]", `strict ${HISTORY} ${FOLDER}`],
  check: ["[folder]", `since= strict double-quoted-strings ${FOLDER}`],
  new: ["<name> [folder]", "ts"],
  baseline: ["[database] [folder]", `to= force undo ${HISTORY} ${FOLDER}`],
  bundle: ["[folder]", `out= ${FOLDER}`],
  records: ["<database> [name]", "timeout="],
  layout: ["<module>", "target= emit= against= cc="],
};
const optionsOf = (command) => `${COMMANDS[command][1]} json help version`.split(" ");
const ALL_OPTIONS = [...new Set(Object.keys(COMMANDS).flatMap(optionsOf))];

asyncProperty("a command takes just the options that its help describes", 300, [
  oneOf(...Object.keys(COMMANDS)),
  oneOf(...ALL_OPTIONS),
], async (command, option) => {
  const [flag, usage] = [`--${option.replace("=", "")}`, `${command} ${COMMANDS[command][0]}`];
  const { out: help } = await cli(command, "-h");
  assert.ok(help.startsWith(`Usage: evolvebox ${usage} [options]\n\n`));
  assert.match(
    help,
    /\n\n\w.{10,}\.\n\nOptions:(\n {2}--\S+( <\S+>)? {2,}\w.{8,})+(\n\n\w[^]{20,})?$/,
  );
  assert.equal((await cliJson(command, "--help")).help, help);
  assert.match((await cli("--help")).out, RegExp(`\n  ${RegExp.escape(usage)} {2,}\\w`));
  const isKnown = optionsOf(command).includes(option);
  assert.equal(RegExp(`\n  ${flag} ${option.endsWith("=") ? "<" : " "}`).test(help), isKnown);

  if (!isKnown) {
    await assertFails(2, [command, flag], `Unknown option ${flag}`, `${command} --help`);
  } else if (!option.endsWith("=")) await assertFails(2, [command, `${flag}=1`], "takes no value");
  else {
    for (const rest of [[flag], [`${flag}=`], [flag, "--help"]]) {
      await assertFails(2, [command, ...rest], `${flag} needs a value`);
    }
  }
  const declared = COMMANDS[command][0].split(" ");
  await assertFails(2, [command, ...declared, "more"], "Unexpected argument more");
  await assertFails(2, [command, ""], `<${declared[0].slice(1, -1)}> is empty`);
  if (!/^(check|bundle)$/.test(command)) await assertFails(2, [command], "Missing argument <");
  await assertFails(2, [`${command}s`], "Unknown command", "migrate, status", "evolvebox --help");
  assert.match((await cli(command, "--version")).out, /^\d+\.\d+\.\d+$/);
});

/** DB and M stand for a database and its folder. No line here reaches a server. */
const SERVER = "postgres:///app?host=/nonexistent";
const MISTAKES = [
  [2, "", "Missing command"],
  [2, "migrate DB M --commit never", "--commit never: use once, each"],
  [2, "migrate DB M --foreign-keys on", "--foreign-keys on: use auto, keep, check, off"],
  ...["1.5", "1s", "s1"].map((it) => [2, `status DB M --timeout ${it}`, it, "milliseconds"]),
  ...["history-table", "take-over-from"].map((it) => [2, `status DB M --${it} a.b.c`, it, "63"]),
  ...["4", "02", "pets", "1x"].map((it) => [2, `migrate DB M --to ${it}`, it, "from 0 to 3"]),
  [2, "migrate DB M --to 002", "002_age and 002_vet share it"],
  [2, "baseline DB M --undo --force", "--undo with"],
  [2, "baseline DB M --undo --to 1", "takes back all"],
  [2, "baseline DB M --force", "Missing --to"],
  [2, "check M --placeholder =a", "name=value"],
  [2, "check M --placeholder a=b --no-placeholders", "--placeholder with --no-placeholders"],
  [2, "migrate M DB", "it is a folder", "comes first"],
  [2, `check ${SERVER}`, "URL as the folder"],
  ...["../a", "_a", "a;"].map((name) => [2, `new ${name} M`, `"${name}"`, "letters, digits"]),
  ...["backup=x", "enforce-compatibility", "foreign-keys=off", "double-quoted-strings"]
    .map((it) => [2, `migrate ${SERVER} M --${it}`, "with PostgreSQL", "for SQLite"]),
  [2, `records ${SERVER}`, "this command is for SQLite"],
  [2, "layout M --target arm", "--target arm: it is native64 or wasm32"],
  [2, "layout M --emit go", "--emit go: it is rust or c"],
  [2, "layout M --emit c --against a.h", "--emit with --against"],
  [2, "layout M --cc gcc", "--cc without --against"],
  [1, "layout M", "no such file"],
  [1, "records M/none.db", "no such file"],
  [1, "migrate M/none/a.db M", "the folder", "does not exist"],
  [1, "migrate file:M/none.db?mode=rw M", "does not exist"],
  [1, "migrate file:DB?mode=ro M", "read-only"],
  [1, "migrate DB M --backup DB", "never overwritten", "Nothing was migrated"],
  ...["wal", "shm", "journal"].map((it) => [1, `migrate DB M --backup DB-${it}`, "SQLite uses"]),
  [1, "migrate DB M --backup M/none/b.db", "its folder does not exist"],
  [1, "migrate DB M", "no such function: vet", ". A numbered", "everyRun"],
  [1, "migrate DB M --enforce-compatibility --to 2", "would break an older program"],
];

asyncProperty("a mistake is named, has its exit code, and changes no file", 200, [
  oneOf(...MISTAKES),
], async ([code, line, ...mentions]) => {
  const age = "ALTER TABLE pet RENAME name TO age";
  using folder = folderOf({
    ...PETS,
    "m/002_age.sql": age,
    "m/002_vet.sql": "SELECT vet()",
    "a.db": "",
  });
  const args = line.split(" ").filter(Boolean)
    .map((arg) => arg.replace(/DB|M/, (name) => folder.file(name === "M" ? "m" : "a.db")));
  const before = filesIn(folder.path);
  await assertFails(code, args, "error: ", ...mentions);
  const { exit, error } = await cliJson(...args);
  assert.deepEqual([exit, error.code === "usage"], [code, code === 2]);
  assert.deepEqual(filesIn(folder.path), before);
});

const segment = fc.stringMatching(/^[a-z][\w @%#?é.-]{0,5}[a-z]$/).map((text) =>
  `evolvebox ${text}`
);
const RELATIVE = [
  "file:",
  "FILE:./",
  "file://./",
  "sqlite:",
  "sqlite3://",
  "jdbc:sqlite:",
  "sqlite:///./",
];
const ABSOLUTE = [
  "file:/",
  "file:///",
  "file://localhost/",
  "sqlite:/",
  "sqlite+aio:///",
  "sqlite:////",
];
const QUERIES = {
  "": undefined,
  " ": undefined,
  "?cache=shared#mode=ro": undefined,
  "?mode=rwc&immutable=10": undefined,
  "?mode=ro": "ro",
  "?a=b&mode=rw": "rw",
  "?immutable=1": "ro",
  "?mode=rw&immutable=true": "ro",
};

property("a SQLite URL gives back the path and the mode that it was made of", 300, [
  fc.array(segment, { minLength: 2, maxLength: 3 }),
  oneOf(...RELATIVE, ...ABSOLUTE),
  oneOf(...Object.keys(QUERIES)),
], (segments, scheme, query) => {
  const encoded = segments.map(encodeURIComponent).join("/");
  const start = ABSOLUTE.includes(scheme) ? "/" : scheme.endsWith("./") ? "./" : "";
  const [path, mode] = [start + segments.join("/"), QUERIES[query]];
  assert.deepEqual(locate(scheme + encoded + query), mode ? { path, mode } : { path });
  assert.deepEqual(locate(path), { path });
  assert.deepEqual(locate(`${scheme}${encoded}?mode=memory`), { path: ":memory:" });
  assert.deepEqual(locate(`file:///C:/${encoded}`), { path: `C:/${segments.join("/")}` });
  const refuses = (text, ...mentions) =>
    assertMentions(thrownBy(() => locate(text)).message, ...mentions);
  refuses(`file://${encoded}`, "is a host", "file:///data");
  refuses(
    `sqlite:///${encodeURIComponent(segments[0])}`,
    `SQLAlchemy reads as ${segments[0]}`,
    "path",
  );
  refuses(`"sqlite:${encoded}"`, "no quotes");
  refuses(`sqlite://${query}`, "names no file");
});

const secret = fc.string({ unit: "grapheme-ascii", minLength: 1, maxLength: 5 }).map((it) =>
  `Zq${it}qZ`
);

property("a server's URL keeps its parts, and no message keeps its password", 200, [
  oneOf("postgres", "PostgreSQL", "jdbc:postgresql", "postgresql+psycopg2"),
  secret,
  oneOf("db.invalid:1", "[::1]", ""),
  oneOf("password", "sslpassword", "PWD", "authToken"),
], (scheme, password, host, key) => {
  const encoded = encodeURIComponent(password).replaceAll("'", "%27");
  const text = `${scheme}://me:${encoded}@${host}/app?user=me@home`;
  const { url } = locate(`${text}\n`);
  const found = host ? decodeURIComponent(url.password) : url.searchParams.get("password");
  assert.deepEqual([url.protocol, url.host, url.pathname, found], [
    "postgres:",
    host,
    "/app",
    password,
  ]);

  const hide = (message, arg, variables = []) =>
    withoutPasswords(message, [arg], new Map(variables));
  const message = `${password} and ${encoded}, not x${password}`;
  for (const given of [text, `h?a=b&${key}=${encoded}&c=d`, `host=h ${key} = ${encoded}`]) {
    assert.ok(hide(message, given).startsWith("*** and ***, not x"), given);
  }
  assert.equal(hide(`(${password})`, "", [["PGPASSWORD", password]]), "(***)");
  assert.equal(hide(message, `file:${encoded}@home`), message);
  for (const plain of ["abc", "postgres", "myself"]) {
    const url = `db://myself:${plain}@h`;
    assert.equal(hide(`${plain} ${url} pwd=${plain}`, url), `${plain} db://myself:***@h pwd=***`);
  }

  const refuses = (text, ...mentions) =>
    assertMentions(thrownBy(() => locate(text)).message, ...mentions);
  refuses(`${scheme}://me:a/${encoded}@h/app`, "one host", "%2F");
  refuses(`mysql://me:${encoded}@h/app`, "a mysql:// URL", "a SQLite file");
  for (const other of ["libsql", "https", "ws"]) refuses(`${other}://h`, "libsqlDriver");
  for (const address of ["postgres:/h", "host=h dbname=d", `me:${encoded}@h`]) {
    refuses(address, "address");
  }
});
