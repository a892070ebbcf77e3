// What a client or a function throws, and the error that a run makes of it.
import assert from "node:assert/strict";
import fc from "fast-check";
import { baselineAsync, migrate, migrateAsync } from "../../mod.ts";
import { memory, pragma, snapshot } from "../support/databases.ts";
import { upTo } from "../support/examples.ts";
import { rejectionOf } from "../support/promises.ts";
import { asyncProperty } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { seed, speller } from "../support/spelling.ts";
import { assertError, assertRefused, thrownBy } from "../support/wording.ts";
import { coded, commit, driverOver, failingAt, LOG, logOf, named, sqlOf } from "./logging.ts";

/** What clients throw, as codes and as parts of messages, and the code and advice that it gets. */
const FAULTS = [
  {
    codes: `08006 08P01 57P01 57P03 ECONNRESET ECONNREFUSED EPIPE ETIMEDOUT ENOTFOUND EAI_AGAIN
      EHOSTUNREACH ENETUNREACH HRANA_CLOSED_ERROR CLIENT_CLOSED CONNECTION_CLOSED CONNECTION_ENDED
      CONNECTION_DESTROYED CONNECT_TIMEOUT SERVER_ERROR`,
    texts:
      `STREAM_EXPIRED|stream has expired|invalid baton|Invalid baton|Connection terminated|is not queryable|fetch failed`,
    becomes: ["connection", "connection to the server failed", "Run again to finish"],
  },
  { codes: "55P03", becomes: ["locked", "a lock on a table", "--retries"] },
  {
    texts: "database is locked",
    becomes: ["locked", "another connection held a lock", "raise the timeout"],
  },
  {
    texts: "TRANSACTION_TIMEOUT|TRANSACTION_BUSY|Transaction timed out|transaction timed out",
    becomes: ["locked", "took too long", "--commit each"],
  },
  { codes: "25001", becomes: ["failed", "transaction: false", "-- no-transaction"] },
  {
    codes: "55P04 55006",
    says: "it has pending trigger events",
    becomes: ["failed", "to be committed", "--commit each", "-- no-transaction"],
  },
  { texts: "database aux is already in use", becomes: ["failed", "DETACH waits", "--commit each"] },
  { texts: "too many attached databases - max 0", becomes: ["failed", "run Deno with -A"] },
  {
    texts: "error in view old: no such table|error in trigger old: no such table",
    becomes: ["failed", "first drop the views", "again afterwards"],
  },
  { texts: "file is not a database", becomes: ["database", "encrypted"] },
  { codes: "53100", texts: "database or disk is full", becomes: ["database", "Make room"] },
  { texts: "disk I/O error", becomes: ["database", "disk failed"] },
  { codes: "25006", texts: "readonly database", becomes: ["database", "is read-only"] },
  { texts: "disk image is malformed", becomes: ["database", "damaged"] },
];
const codesOf = ({ codes }) => codes?.split(/\s+/) ?? [];

Deno.test("a client's failure gets its code and advice, wherever it comes", async () => {
  const index = 1, noise = "zed";
  using db = memory(LOG);
  const list = upTo(3).map(named);
  for (const { texts, says = noise, becomes: [code, ...advice], ...fault } of FAULTS) {
    const causes = [
      ...codesOf(fault).map((code) => coded(code, says)),
      ...texts?.split("|").map((text) => new Error(`${noise}: ${text} ${noise}`)) ?? [],
    ];
    for (const cause of causes) {
      const mentions = [...advice, `(${cause.message})`];
      const inEntry = await rejectionOf(
        migrateAsync(failingAt(db, sqlOf(index).trim(), cause), list),
      );
      const place = `Cannot apply migration ${index + 1} (m${index}), line 1: `;
      assertError(inEntry, { code, index, line: 1, cause }, place, ...mentions);
      const before = await rejectionOf(migrateAsync(failingAt(db, "connect", cause), list));
      assertError(before, { code, index: undefined, cause }, "Cannot migrate", ...mentions);
    }
  }
  assert.deepEqual(logOf(db), []);
});

Deno.test("a code that is only quoted in a message means nothing", () => {
  const noise = "zed";
  using db = memory();
  for (const code of FAULTS.flatMap(codesOf)) {
    const cause = coded("P0001", `${noise} ${code} it has pending trigger events`);
    const message = `Cannot apply migration 1: ${cause.message}`;
    assertRefused(() => migrate(db, [() => thrower(cause)]), { code: "failed", message });
  }
});

function thrower(value) {
  throw value;
}

/** What may be thrown, and the reason that the error gives for it. */
const thrownValues = (text, detail) => [
  [new RangeError(text), text],
  [{ message: text }, text],
  ...[text, text.length, null, undefined].map((value) => [value, String(value)]),
  ...[{ text }, { message: 1 }, Object.create(null)].map((it) => [it, "it threw an object"]),
  [{ message: text, severity: "ERROR", detail: `${detail}.` }, `${text}. ${detail}`],
  [{ message: text, severity: "ERROR", detail }, `${text}. ${detail}`],
  [{ message: text, severity: "ERROR" }, text],
  [{ message: text, detail }, text],
];

Deno.test("whatever a function or onProgress throws is the cause, and is put in words", () => {
  const text = "zed", index = 1;
  using db = memory(LOG);
  const list = upTo(3).map(named), before = snapshot(db);
  for (const [cause, reason] of thrownValues(text, `Key (a.${text}) exists`)) {
    const onProgress = (step) => step.index === index && thrower(cause);
    const errors = [
      thrownBy(() =>
        migrate(db, list.with(index, { name: `m${index}`, run: () => thrower(cause) }))
      ),
      thrownBy(() => migrate(db, list, { onProgress })),
    ];
    const message = `Cannot apply migration ${index + 1} (m${index}): ${reason}`;
    for (const error of errors) {
      assert.deepEqual(
        [error.message, error.code, error.index, error.line, error.cause, snapshot(db)],
        [message, "failed", index, undefined, cause, before],
      );
    }
  }
});

Deno.test("a statement's failure has its line, and no copy of the statement", () => {
  const name = "zed", before = 2;
  using db = memory(LOG);
  // If the copy stayed, its words would be taken for the database's.
  const sql = `${"SELECT 1;\n".repeat(before)} SELECT 'database is locked' x ${name}`;
  const message = `Cannot apply migration 1, line ${before + 1}: near "${name}": syntax error`;
  assertRefused(() => migrate(db, [{ sql }]), { code: "failed", line: before + 1, message });
});

asyncProperty("an error says what is committed, and the next run finishes", 20, [
  fc.nat(2),
  commit,
  seed,
], async (index, commit, seed) => {
  using db = memory(LOG);
  const list = upTo(3).map((id) => ({ sql: speller(seed)(sqlOf(100 + id)) }));
  const cause = coded("ECONNRESET", "gone"), kept = commit === "each" ? index : 0;
  const error = await rejectionOf(
    migrateAsync(failingAt(db, `${100 + index}`, cause), list, { commit }),
  );
  const ending = kept ? `(gone). Migrations up to version ${kept} are committed` : "(gone)";
  assertError(error, { code: "connection", index, line: 1, cause });
  assert.deepEqual([error.message.slice(-ending.length), logOf(db).length], [ending, kept]);

  const { from, to } = await migrateAsync(driverOver(db), list);
  assert.deepEqual([from, to, logOf(db), pragma(db, "user_version")], [
    kept,
    3,
    [100, 101, 102],
    0,
  ]);
});

Deno.test("only a commit whose answer is lost may have arrived", async () => {
  const text = "zed";
  using db = memory(LOG);
  const codes = { EPIPE: "connection", 23503: "foreign-key", 53100: "database", P0001: "database" };
  for (const [theirs, code] of Object.entries(codes)) {
    const cause = coded(theirs, text);
    const error = await rejectionOf(migrateAsync(failingAt(db, "commit", cause), [named(0)]));
    assertError(error, { code, cause }, "Cannot migrate the database: ", text);
    assert.equal(/may or may not have arrived/.test(error.message), code === "connection");
    assert.deepEqual([db.isTransaction, logOf(db)], [false, []]);
  }
});

asyncProperty("whichever request fails, the run rolls back and closes its connection once", 80, [
  oneOf(migrateAsync, baselineAsync),
  fc.noBias(fc.nat(40)),
  fc.boolean(),
], async (call, moment, staysBroken) => {
  using db = memory(LOG);
  const requests = [], cause = coded("EPIPE", "gone");
  const driver = driverOver(db, (request) => {
    const at = requests.push(request) - 1;
    if (at === moment) throw cause;
    if (at > moment && staysBroken) throw coded("EPIPE", "still gone");
  });
  const outcome = await call(driver, [named(0), () => {}], { to: 2 }).catch((error) => error);
  if (moment >= requests.length - 1 && moment > 0) assert.equal(outcome.to, 2);
  else {
    assertError(outcome, { code: "connection", cause });
    if (!staysBroken) assert.deepEqual([db.isTransaction, logOf(db)], [false, []]);
  }
  assert.equal(requests.indexOf("close"), moment === 0 ? -1 : requests.length - 1);
});

Deno.test("a function's own error is reported, though its connection has gone too", async () => {
  const text = "zed";
  using db = memory();
  let isGone = false;
  const driver = driverOver(db, () => isGone && thrower(coded("EPIPE", "gone")));
  const error = await rejectionOf(migrateAsync(driver, [() => (isGone = true, thrower(text))]));
  assertError(error, { code: "failed", message: `Cannot apply migration 1: ${text}` });
});
