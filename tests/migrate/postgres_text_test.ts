// PostgreSQL's SQL, built from tokens, so that where each statement ends is known beforehand.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import fc from "fast-check";
import { property } from "../support/property.ts";
import { seed, speller } from "../support/spelling.ts";
import { assertMentions, assertRefused, thrownBy } from "../support/wording.ts";
import { toEntries } from "../../src/migrate/core/entry.ts";
import { toPostgresStep } from "../../src/migrate/postgres/step.ts";
import { checksumOf } from "../../src/migrate/sql/checksum.ts";
import { splitStatements } from "../../src/migrate/sql/statements.ts";
import { tokensOf } from "../../src/migrate/sql/tokenizer.ts";
import { character } from "../model/leaf_arbitraries.ts";

const PIECES = [";", "'", '"', "`", "[", "--", "/*", "*/", "\\", "$$", "$b$", "(", " ", "; END;"];
const noise = fc.array(fc.oneof(fc.constantFrom(...PIECES), character), { maxLength: 5 })
  .map((pieces) => pieces.join(""));
const doubled = (quote) =>
  noise.map((text) => quote + text.replaceAll(quote, quote + quote) + quote);
const escaped = fc.tuple(fc.constantFrom("E", "e"), noise, fc.constantFrom("\\'", "''"))
  .map(([e, text, quote]) => `${e}'${text.replaceAll("\\", "\\\\").replaceAll("'", quote)}'`);
const dollars = fc.tuple(fc.constantFrom("", "a", "_Z9", "é"), noise)
  .map(([tag, text]) => `$${tag}$${tag ? text : text.replaceAll("$", "")} $${tag}$`);
const word = fc.constantFrom("a$b$", "$1", "e", "Zz_09", "é", "trigger", "atomic", "[", "`", "/");
const value = fc.oneof(doubled("'"), doubled('"'), escaped, dollars, word);

const words = (text) => text.split(" ");
const select = fc.array(value, { minLength: 1, maxLength: 3 })
  .map((values) => ["SELECT", ...values.flatMap((it) => [it, ","]), "1"]);
const body = fc.array(select, { maxLength: 2 }).map((all) => all.flatMap((it) => [...it, ";"]));
const routine = fc.tuple(
  fc.constantFrom("CREATE FUNCTION", "create or replace procedure"),
  body,
  fc.constantFrom("END", "end"),
).map(([create, body, end]) => [...words(`${create} f ( ) Begin Atomic`), ...body, end]);
const rule = body.map((body) => [...words("CREATE RULE r DO ("), ...body, ")"]);
const statement = fc.oneof(
  select,
  routine,
  rule,
  fc.constantFrom(
    "CREATE TRIGGER t AFTER INSERT ON t EXECUTE FUNCTION f ( )",
    "CREATE TABLE t ( begin atomic )",
    "COPY ( SELECT 1 FROM stdin ) TO STDOUT",
    "COPY t FROM 'file'",
  ).map(words),
);
const gap = fc.oneof(
  fc.constantFrom(" ", "\n", "\t", "\r\n", "\f"),
  fc.tuple(noise, fc.constantFrom("\n", "\r")).map(([text, end]) => ` --${text}${end}`),
  noise.map((text) => text.replaceAll("*", "")).map((text) => ` /* ${text} /* ; */ ' */ `),
);
const script = fc.tuple(
  fc.array(statement, { maxLength: 4 }),
  fc.array(gap, { minLength: 1, maxLength: 5 }),
).map(([statements, gaps]) => {
  const texts = statements.map((tokens) =>
    tokens.map((token, at) => (at > 0 ? gaps[at % gaps.length] : "") + token).join("")
  );
  return {
    statements,
    texts,
    sql: texts.map((text) => `${gaps[0]}${text}${gaps.at(-1)};`).join(""),
  };
});

property("PostgreSQL's statements end where they were built to, and hash as their tokens", 200, [
  script,
], ({ statements, texts, sql }) => {
  const found = splitStatements(sql, "postgres");
  assert.deepEqual(found.map(({ text }) => text), texts);
  assert.deepEqual(found.map(({ verb }) => verb), statements.map(([verb]) => verb.toUpperCase()));
  const tokens = statements.flatMap((tokens) => [...tokens, ";"]).slice(0, -1);
  const canonical = tokens.map((token) => `${token} `).join("");
  assert.equal(checksumOf(sql, "postgres"), createHash("sha256").update(canonical).digest("hex"));
});

const FLAWS = [
  ["copy t FROM stdin;", "COPY FROM STDIN"],
  ["COPY t (a) from STDIN", "Use INSERT"],
  ["\\connect other\n", "\\connect is a command of psql's"],
  ["\\restrict a b\n", "\\restrict is"],
  ["$a$ $b$", "never closed"],
  ["E'\\'", "string or quoted name is never closed"],
  ["/* /* */", "comment is never closed"],
];

property("what only psql runs, or is never closed, is refused where it begins", 50, [
  script,
  fc.constantFrom(...FLAWS),
  fc.constantFrom("\\restrict aB3\n", "\\unrestrict\tx \n", "SELECT E'a'\n-- b\n '\\';';"),
], ({ sql, texts }, [flaw, mention], harmless) => {
  const error = thrownBy(() => splitStatements(sql + flaw, "postgres"));
  assert.equal(error.offset, sql.length);
  assertMentions(error.message, mention);
  assert.equal(splitStatements(harmless + sql, "postgres").length, texts.length + 1);
});

const ENDING = "WORK|TRANSACTION? AND~CHAIN|AND~NO~CHAIN?";
const MODES = "ISOLATION~LEVEL~SERIALIZABLE|ISOLATION~LEVEL~READ~UNCOMMITTED|READ~WRITE";
/** Statements by what the runner must make of them. */
const ROLES = {
  begin: ["BEGIN WORK|TRANSACTION?", `START TRANSACTION ${MODES} ,~NOT~DEFERRABLE?`],
  mode: [`SET LOCAL? TRANSACTION ${MODES} DEFERRABLE?`],
  commit: [`COMMIT|END ${ENDING}`],
  refused: [`ROLLBACK|ABORT ${ENDING}`, "PREPARE TRANSACTION 'name'"],
  alone: [
    "CREATE UNIQUE? INDEX CONCURRENTLY i ON t ( a )",
    "DROP INDEX CONCURRENTLY i",
    "REINDEX (~VERBOSE~)? TABLE~CONCURRENTLY|SCHEMA|DATABASE|SYSTEM x",
    "ALTER TABLE s . t DETACH PARTITION p CONCURRENTLY",
    "VACUUM FULL? t?",
    "ALTER SYSTEM SET a = 1",
    "CREATE|DROP DATABASE|TABLESPACE d",
  ],
  write: ["INSERT|UPDATE|DELETE|MERGE|WITH|DO|CALL|SELECT x", "ALTER TYPE e ADD VALUE 'b'"],
  ordinary: [
    "ROLLBACK WORK? TO SAVEPOINT? s",
    "COMMIT PREPARED 'name'",
    "BEGIN|START READ ONLY",
    'CREATE INDEX "concurrently" ON t ( a )',
    "REINDEX TABLE schemas",
    "ALTER TABLE t DETACH PARTITION p FINALIZE?",
    "COMMENT ON DATABASE|TABLESPACE d IS 'VACUUM'",
    "EXPLAIN CREATE DATABASE|INDEX~CONCURRENTLY d",
  ],
};

property(
  "an entry leaves the transaction only if its statements need that",
  120,
  [seed],
  (seed) => {
    const spell = speller(seed);
    const some = (role) => spell(spell.random.pick(ROLES[role]));
    const [begin, mode, commit, alone, write, ordinary] = [
      "begin",
      "mode",
      "commit",
      "alone",
      "write",
      "ordinary",
    ].map(some);
    const stepOf = (texts, keepsCommits, transaction) =>
      toPostgresStep(toEntries([{ sql: texts.join(";"), transaction }])[0], keepsCommits);
    const check = ({ statements, outside = false }, isOutside, texts) =>
      assert.deepEqual(
        [outside, statements.map(({ text }) => tokensOf(text, "postgres"))],
        [isOutside, texts.map((text) => tokensOf(text, "postgres"))],
      );

    const blocks = (first) => [begin, mode, first, commit, ordinary];
    check(stepOf(blocks(write)), false, [write, ordinary]);
    check(stepOf(blocks(write), false, false), true, blocks(write));
    check(stepOf(blocks(write), true), true, [
      "BEGIN",
      write,
      "COMMIT",
      "BEGIN",
      ordinary,
      "COMMIT",
    ]);
    check(stepOf([begin, ordinary, write, commit], true), false, [ordinary, write]);
    check(stepOf([ordinary, commit, alone], true), true, ["BEGIN", ordinary, "COMMIT", alone]);
    check(stepOf(["SET a = 1", alone, "RESET a"]), true, ["SET a = 1", alone, "RESET a"]);
    check(stepOf([alone, ordinary], true), false, [alone, ordinary]);
    check(stepOf(["\\restrict a\n", "SET a = 1"]), false, ["SET a = 1"]);
    const refused = () => stepOf([some("refused")]);
    assertRefused(refused, { code: "invalid", line: 1 }, "would end the transaction", "SAVEPOINT");
    assertRefused(() => stepOf([ordinary, "'"]), { code: "invalid", index: 0 }, "never closed");
  },
);

/** Each holds the words of another role, but not as the whole statement or its start. */
const LOOK_ALIKES = [
  "EXPLAIN|x BEGIN|COMMIT|ROLLBACK|VACUUM",
  "x SET TRANSACTION READ WRITE",
  "SET TRANSACTION SNAPSHOT 'a'",
  "SET TRANSACTION READ ONLY",
  "x REINDEX SCHEMA s",
  "x ALTER TABLE t DETACH PARTITION p CONCURRENTLY",
  "ALTER TABLE t DETACH PARTITION p CONCURRENTLY x",
  "x DROP INDEX CONCURRENTLY i",
];
property("no look-alike is absorbed, and a commit that is kept has the line of a statement", 15, [
  seed,
], (seed) => {
  const spell = speller(seed);
  const summaryOf = (sql) => {
    const { outside = false, statements } = toPostgresStep(toEntries([{ sql }])[0], true);
    return [outside, statements.map(({ verb, offset }) => [verb, offset])];
  };
  for (const sql of LOOK_ALIKES.map(spell)) {
    assert.deepEqual(summaryOf(sql), [false, [[tokensOf(sql, "postgres")[0], 0]]], sql);
  }
  for (const text of ["SETTLE x", "OFFSET 1"]) {
    assert.equal(summaryOf(spell(`${text} ; VACUUM`))[0], false);
  }
  const [first, second, commit] = ["GRANT x ;", "DROP x ;", "COMMIT ;"].map(spell);
  const last = (first + second + commit).length;
  assert.deepEqual(summaryOf(first + second + commit + second), [true, [
    ...[["BEGIN", 0], ["GRANT", 0], ["DROP", first.length], ["COMMIT", first.length]],
    ...[["BEGIN", last], ["DROP", last], ["COMMIT", last]],
  ]]);
  assert.deepEqual(summaryOf(spell("VACUUM ; COMMIT")), [true, [["VACUUM", 0]]]);
});

property("a BEGIN needs its COMMIT, unless the file has first left its tool's transaction", 100, [
  fc.array(fc.constantFrom("BEGIN", "COMMIT", "SELECT 1"), { maxLength: 5 }),
], (lines) => {
  const scan = () => toPostgresStep(toEntries([{ sql: lines.join(";\n") }])[0]);
  const open = lines.indexOf("BEGIN", lines.lastIndexOf("COMMIT") + 1);
  if (open < 0 || lines.find((line) => line !== "SELECT 1") === "COMMIT") return void scan();
  assertRefused(scan, { code: "invalid", line: open + 1 }, "has no COMMIT", "cut short");
});
