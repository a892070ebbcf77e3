import { deepEqual, equal, notEqual, ok } from "node:assert/strict";
import { createHash } from "node:crypto";
import fc from "fast-check";
import { migrate, MigrationError } from "../../mod.ts";
import { column, isFullRun, memory, pragma, snapshot } from "../support/databases.ts";
import { parameters } from "../support/runs.ts";
import { checksumOf } from "../../src/migrate/sql/checksum.ts";
import { sha256 as ownSha256 } from "../../src/migrate/sql/sha256.ts";
import { ScanError, splitStatements } from "../../src/migrate/sql/statements.ts";
import { tokensOf } from "../../src/migrate/sql/tokenizer.ts";

const PIECES = [
  ";",
  "'",
  '"',
  "`",
  "[",
  "]",
  "--",
  "/*",
  "*/",
  "*",
  "/",
  "-",
  "(",
  ")",
  "\n",
  " ",
  "\\",
  "$a",
  "$$",
  "@",
  "::",
  "é",
  "😀",
  "END",
  "; END;",
  "COMMIT;",
  "ROLLBACK;",
  "BEGIN",
  "CREATE TRIGGER",
];
const noise = fc.array(fc.constantFrom(...PIECES), { maxLength: 6 }).map((parts) => parts.join(""));
const quoted = (quote: string) =>
  noise.map((text) => quote + text.replaceAll(quote, quote + quote) + quote);
const name = fc.oneof(
  quoted('"'),
  quoted("`"),
  noise.map((text) => `[${text.replaceAll("]", "")}]`),
);
const gap = fc.oneof(
  fc.constantFrom(" ", "\n", "\t", "\r\n", "\f", " \ufeff"),
  noise.map((text) => ` --${text.replaceAll("\n", "")}\n`),
  noise.map((text) => ` /*${text.replaceAll("*/", "* /")} */`),
);

const words = (text: string) => text.split(" ");
const insert = fc.tuple(quoted("'"), name).map(([text, alias]) => [
  ...words("INSERT INTO log SELECT CASE WHEN ( 1 ) THEN"),
  text,
  "END",
  "AS",
  alias,
]);
const parameter = noise.map((text) => ["SELECT", `$p(${text.replace(/[\s)]/g, "")})`]);
const trigger = fc.tuple(
  fc.constantFrom("CREATE", "create temp", "EXPLAIN CREATE"),
  name,
  fc.array(insert, { minLength: 1, maxLength: 3 }),
)
  .map(([create, name, body]) => [
    ...words(`${create} trigger IF NOT EXISTS`),
    name,
    ...words("AFTER INSERT ON fire BEGIN"),
    ...body.flatMap((statement) => [...statement, ";"]),
    "eNd",
  ]);
const lookalike = fc.constantFrom(
  "CREATE TABLE IF NOT EXISTS trigger ( begin , end )",
  "INSERT INTO fire VALUES ( 1 )",
)
  .map(words);
const scriptOf = (...kinds: fc.Arbitrary<string[]>[]) =>
  fc.array(fc.oneof(...kinds), { maxLength: 6 })
    .map((statements) => statements.flatMap((tokens) => [...tokens, ";"]));
const script = scriptOf(insert, parameter, trigger, lookalike);
const runnable = scriptOf(insert, trigger, lookalike);
const gaps = fc.array(gap, { minLength: 1, maxLength: 12 });
const spaced = (tokens: string[], gaps: string[]) =>
  tokens.map((token, at) => gaps[at % gaps.length] + token).join("");

const SET_UP = "CREATE TABLE log (x); CREATE TABLE fire (x);";

Deno.test("the scanner ends every statement where SQLite does", () => {
  using db = memory(SET_UP);
  fc.assert(
    fc.property(script, gaps, (tokens, gaps) => {
      const sql = spaced(tokens, gaps);
      const statements = splitStatements(sql, "sqlite");
      let from = 0;
      for (const { text, offset } of statements) {
        // SQLite compiles only the first statement, and gives back the text that it read for it.
        const read = db.prepare(sql.slice(from)).sourceSQL;
        equal(read, sql.slice(from, from + read.length));
        deepEqual(tokensOf(read, "sqlite"), [...tokensOf(text, "sqlite"), ";"]);
        ok(offset >= from && offset + text.length < from + read.length);
        from += read.length;
      }
      equal(from, sql.length);
    }),
    parameters(200),
  );
});

const CONTROL = ["BEGIN;", "COMMIT;", "END;", "ROLLBACK;", "PRAGMA user_version = 7;"];
const damage = fc.array(fc.tuple(fc.nat(), fc.nat(3), fc.constantFrom("", ...PIECES, ...CONTROL)), {
  maxLength: 3,
});

Deno.test("damaged SQL does what SQLite does with it, or nothing at all", () => {
  const outcomes = new Set<string>();
  fc.assert(
    fc.property(runnable, gaps, damage, (tokens, gaps, edits) => {
      const characters = [...spaced(tokens, gaps)];
      for (const [at, cut, text] of edits) {
        characters.splice(at % (characters.length + 1), cut, text);
      }
      const sql = characters.join("");
      using db = memory(SET_UP);
      using direct = memory(SET_UP);
      const before = snapshot(db);
      let accepted = true;
      try {
        direct.exec(sql);
      } catch (error) {
        // Here the runner differs on purpose: it absorbs an unmatched BEGIN or COMMIT.
        fc.pre(!/no transaction is active|within a transaction/.test(String(error)));
        accepted = false;
      }

      try {
        migrate(db, [{ sql }]);
      } catch (error) {
        ok(error instanceof MigrationError);
        outcomes.add(error.code);
        if (error.code === "failed") equal(accepted, false);
        return deepEqual(snapshot(db), before);
      }
      outcomes.add("applied");
      deepEqual([accepted, pragma(db, "user_version")], [true, 1]);
      deepEqual(column(db, "SELECT x FROM log"), column(direct, "SELECT x FROM log"));
      deepEqual(snapshot(db).schema, snapshot(direct).schema);
    }),
    parameters(125),
  );
  if (isFullRun(250)) deepEqual([...outcomes].sort(), ["applied", "failed", "invalid"]);
});

Deno.test("any text is split into pieces of itself, or refused with a place", () => {
  const piece = fc.oneof(
    fc.constantFrom(...PIECES, "\0", "\r", "\ud800", "E'", "PRAGMA ", "=", "."),
    fc.string(),
  );
  const dialect = fc.constantFrom("sqlite" as const, "postgres" as const);
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 30 }), dialect, (pieces, dialect) => {
      const sql = pieces.join("");
      equal(checksumOf(sql, dialect).length, 64);
      let statements;
      try {
        statements = splitStatements(sql, dialect);
      } catch (error) {
        return ok(error instanceof ScanError && error.offset >= 0 && error.offset < sql.length);
      }
      for (const statement of statements) {
        ok(sql.startsWith(statement.text, statement.offset));
      }
      const content = (text: string) => tokensOf(text, dialect).filter((token) => token !== ";");
      deepEqual(statements.flatMap(({ text }) => content(text)), content(sql));
    }),
    parameters(1000),
  );
});

Deno.test("PostgreSQL's quotes, comments and bodies keep their semicolons", () => {
  const statements = [
    "DO $$ BEGIN COMMIT; END $$",
    "SELECT $a$ $$; $b$ $a$, a$b$, $1",
    "SELECT E'\\'; ''', '\\', a[1], 1 ` 2",
    "SELECT /* /* ; */ ; */ 1",
    "CREATE RULE r AS ON INSERT TO t DO (SELECT 1; SELECT 2)",
    "CREATE OR REPLACE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT CASE WHEN true THEN 1 END; END",
    "CREATE PROCEDURE p() BEGIN ATOMIC END",
    "CREATE TRIGGER t AFTER INSERT ON t EXECUTE FUNCTION f()",
    "COMMIT",
  ];
  const split = splitStatements(statements.join("; -- ;\r"), "postgres");
  deepEqual(split.map(({ text }) => text), statements);
});

const sha256 = (data: string | Uint8Array) => createHash("sha256").update(data).digest("hex");

Deno.test("our SHA-256 agrees with node:crypto at every length of padding", () => {
  for (let length = 0; length < 300; length++) {
    const bytes = Uint8Array.from({ length }, (_, at) => at * 151 + length);
    equal(ownSha256(bytes), sha256(bytes));
  }
});

Deno.test("a checksum is the SHA-256 of the tokens, whatever lies between them", () => {
  fc.assert(
    fc.property(script, gaps, (tokens, gaps) => {
      const canonical = tokens.slice(0, -1).map((token) => `${token} `).join("");
      equal(checksumOf(`;${spaced(tokens, gaps)};`, "sqlite"), sha256(canonical));
    }),
    parameters(100),
  );
  equal(checksumOf("f(a,'€\r\n')", "sqlite"), sha256("f ( a , '€\n' ) "));
});

Deno.test("a checksum sees spacing and comments inside strings", () => {
  const pairs = [["'a b'", "'a  b'"], ["'-- a'", "'-- b'"], ["a b", "ab"], ["a; b", "a b"], [
    "'a''b'",
    "'a' 'b'",
  ]];
  for (const [a, b] of pairs) notEqual(checksumOf(a, "sqlite"), checksumOf(b, "sqlite"));
});

Deno.test("a lone surrogate, which a baseline can record, keeps the checksum of the releases", () => {
  const bytes = [0x27, 0xc3, 0xa9, 0xed, 0xb0, 0x81, 0xf0, 0x9f, 0x98, 0x80, 0x27, 0x20];
  equal(checksumOf("'é\udc01😀'", "sqlite"), sha256(Uint8Array.from(bytes)));
});
