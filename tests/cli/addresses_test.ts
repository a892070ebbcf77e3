// The paths and URLs of databases, and the passwords in them. Nothing here is opened.
import assert from "node:assert/strict";
import fc from "fast-check";
import { locate } from "../../src/cli/database/location.ts";
import { holdsPassword, withoutPasswords } from "../../src/cli/passwords.ts";
import { property } from "../support/property.ts";
import { assertMentions, thrownBy } from "../support/wording.ts";
import { oneOf } from "./command_line_support.ts";

function assertRefused(text, ...mentions) {
  const { message, code } = thrownBy(() => locate(text));
  assertMentions(message, ...mentions);
  assert.equal(code, "usage");
}
const WANTED = "the path of a SQLite file, or a file:, sqlite: or postgres:// URL";

const segment = fc.stringMatching(/^[a-z][\w @%#?é.-]{0,5}[a-z]$/).map((it) => `evolvebox ${it}`);
/** Each would mean something at the start of an address. */
const SEPARATORS = ["/", "//", "/./", "/c:/", "/file:", "/jdbc:", "/postgres:/", "/:memory:"];
/** The start of a URL, and that of its path. */
const STARTS = Object.entries({
  "": ["file:", "sqlite:", "sqlite3://", "jdbc:sqlite:"],
  "./": ["FILE:./", "file://./", "sqlite:///./", "sqlite:/./"],
  "../": ["file://../", "sqlite:///../"],
  "/": ["file:/", "file:///", "file://LOCALHOST/", "sqlite:/", "sqlite+aio:///", "sqlite:////"],
  "/.": ["sqlite:///."],
  "C:/": ["file:///C:/", "file://C:/"],
}).flatMap(([path, urls]) => urls.map((url) => [url, path]));
const QUERIES = {
  "": undefined,
  " ": undefined,
  "#?mode=ro": undefined,
  "?cache=shared#mode=ro": undefined,
  "?mode=rwc&immutable=10": undefined,
  "?immutable=01": undefined,
  "?mode=ro": "ro",
  "?a=b&mode=rw": "rw",
  "?immutable=1": "ro",
  "?mode=rw&immutable=true": "ro",
};

property("a SQLite URL gives back the path and the mode that it was made of", 250, [
  fc.tuple(segment, segment),
  oneOf(...SEPARATORS),
  oneOf(...STARTS),
  oneOf(...Object.keys(QUERIES)),
], (segments, separator, [scheme, start], query) => {
  const [first, second] = segments.map(encodeURIComponent);
  const encoded = first + separator + second;
  const [path, mode] = [start + segments.join(separator), QUERIES[query]];
  const at = (path) => mode ? { path, mode } : { path };
  assert.deepEqual(locate(scheme + encoded + query), at(path));
  assert.deepEqual(locate(path), { path });
  // Only after just three slashes is a file in the root folder in doubt.
  for (const [url, start] of [["file://", ""], ["sqlite:/", "/"], ["sqlite:////", "/"]]) {
    assert.deepEqual(locate(url + first + query), at(start + segments[0]));
  }
  for (const odd of ["localhost.db", ":memory:.db", "a:memory:", "100%", "a/"]) {
    assert.deepEqual(locate(`${odd === "a/" ? "file:" : "file://"}${odd}${query}`), at(odd));
  }
  for (const url of [`${scheme}${encoded}?mode=memory`, "file::memory:", "sqlite:///:memory:"]) {
    assert.deepEqual(locate(url), { path: ":memory:" });
  }
  for (const host of [first, "localhost.x", "..."]) {
    assertRefused(`file://${host}/${second}`, "is a host", "file:data", "file:///data");
  }
  assertRefused(
    `sqlite:///${first}`,
    `/${segments[0]}`,
    `SQLAlchemy reads as ${segments[0]}. Give`,
  );
  for (const quote of `"'`) assertRefused(quote + scheme + encoded + quote, WANTED, "no quotes");
  for (const empty of ["file:", "sqlite://", "sqlite:///"]) {
    assertRefused(empty + query, "names no file");
  }
});

const secret = fc.string({ unit: "grapheme-ascii", minLength: 1, maxLength: 5 })
  .map((it) => `Zq${it}qZ`);

property("a server's URL keeps its parts, and one that could be misread is refused", 150, [
  oneOf("postgres", "PostgreSQL", "jdbc:postgresql", "postgresql+psycopg2"),
  oneOf("", "me"),
  fc.option(secret, { freq: 3, nil: "" }),
  oneOf("db.invalid:1", "[::1]", ""),
  oneOf("", "?role=me@home"),
], (scheme, user, password, host, query) => {
  const login = user + (password && `:${encodeURIComponent(password)}`);
  const { url } = locate(`${scheme}://${login && `${login}@`}${host}/app${query} \n`);
  assert.deepEqual([url.protocol, url.host, url.pathname], ["postgres:", host, "/app"]);
  const inFront = [url.username, decodeURIComponent(url.password)];
  assert.deepEqual(inFront, host ? [user, password] : ["", ""]);
  const moved = host ? [] : Object.entries({ user, password }).filter(([, value]) => value);
  assert.deepEqual([...url.searchParams], [...query ? [["role", "me@home"]] : [], ...moved]);

  for (const rest of ["1/a@h/app", "1?a@h/app", "1#a", "a@h:1,i:2/app"]) {
    assertRefused(`${scheme}://${user}:${rest}`, "user:password@host", "one host", "%2F", "%3F");
  }
});

property("what is neither a path nor a URL of ours never becomes a file's name", 100, [
  fc.stringMatching(/^[a-z][a-z\d+-]{0,3}$/),
  oneOf("", "jdbc:"),
  oneOf("", '"', "'"),
], (word, prefix, quote) => {
  for (const scheme of [`${word}postgres`, `${word}_ws`.replace("_", "9"), `http${word}9`]) {
    assertRefused(`${prefix}${scheme}://me:a@h/app`, `a ${scheme}:// URL: give ${WANTED}`);
  }
  for (const scheme of ["libsql", "http", "HTTPS", "ws", "wss"]) {
    assertRefused(`${scheme}://${word}`, `a ${scheme}:// URL`, "migrateAsync with libsqlDriver");
  }
  const addresses = [
    ...["postgres:/", "postgresql:/", "jdbc:postgresql:", " mysql://", "me:a@"].map((it) =>
      it + word
    ),
    `host=db.invalid dbname=${word}`,
    `user=${word} dbname=app port=1`,
  ];
  for (const address of addresses) assertRefused(quote + address + quote, "address", WANTED);
  for (const path of [`${word}host=a b=c`, `host=${word} b`, `jd'bc:${word}`]) {
    assert.deepEqual(locate(path), { path });
  }
});

const hide = (message, args, variables = {}) =>
  withoutPasswords(message, args, new Map(Object.entries({ UNSET: undefined, ...variables })));

/** What may come before a user's name, with its usual slips. */
const BEFORE_USER = ["db://", "db:/", "db//", "postgres/", "postgresql/", "//", "jdbc:my://", ""];
const KEYS = ["password", "sslpassword", "PWD", "token", "authToken"];

property("a password is hidden wherever it was given, and nothing else is", 200, [
  secret,
  oneOf(...BEFORE_USER),
  oneOf(...KEYS),
  oneOf("", "h?", "h?a=b&", "a=b;", "a=b ", "--x=", '"', "'"),
  oneOf("=", " = ", "  =  "),
  oneOf("", "&c=d", ";c=d", " c=d"),
], (password, start, key, before, equals, after) => {
  const encoded = encodeURIComponent(password).replaceAll("'", "%27");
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

  const paths = [
    "file:",
    "SQLite:",
    "sqlite3:",
    "C:\\",
    "c:/a:",
    "a/12:",
    "mypostgres/a:",
    "a/b//c:",
  ];
  const others = [`${start}user@h/app`, `a/${key}=`, "mypwd=", ...paths.map((it) => `${it}%@home`)];
  for (const given of others.map((it) => it.replace("%", () => encoded) + encoded)) {
    assert.ok(!holdsPassword(given), given);
    assert.equal(hide(`${plain} ${given}`, [given]), `${plain} ${given}`);
  }
  for (const scheme of ["myfile:", "ab:/me:"]) assert.ok(holdsPassword(`${scheme}${encoded}@h`));
});

property("a password that is also a word of the message is hidden only where it stands", 100, [
  oneOf("%", "1", "abc", "abcd", "postgres", "Password", "database", "postgres2", "mydatabase"),
  oneOf(...KEYS),
  oneOf("", "db://NAME@h", "db://NAME:x@h"),
], (password, key, other) => {
  const url = `db://me:${password}@h`;
  const isName = other !== "";
  const isWord = password.length < 4 || ["postgres", "Password", "database"].includes(password);
  const alone = isName || isWord ? password : "***";
  assert.equal(
    hide(`(${password}) ${url} ${key} = ${password}`, [url, other.replace("NAME", password)]),
    `(${alone}) db://me:***@h ${key} = ***`,
  );
});
