// How a run borrows a client or a pool of `pg`, or a PGlite. These are stand-ins with no server.
import assert from "node:assert/strict";
import { EventEmitter } from "node:events";
import fc from "fast-check";
import { baselineAsync, migrateAsync, postgresDriver } from "../../mod.ts";
import { upTo } from "../support/examples.ts";
import { rejectionOf } from "../support/promises.ts";
import { asyncProperty } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertError, assertMentions } from "../support/wording.ts";

function clientOf(answer = { rows: [] }) {
  const sent = [], released = [];
  return Object.assign(new EventEmitter(), {
    sent,
    released,
    query: (...input) => Promise.resolve(sent.push(input)).then(() => answer),
    release: (discard) => released.push(discard),
  });
}

asyncProperty("a pool gets its connection back, to close if it has migrated or is lost", 20, [
  fc.array(oneOf("query", "query", "begin", "lose"), { maxLength: 3 }),
], async (events) => {
  const client = clientOf();
  const connection = await postgresDriver({ totalCount: 0, query() {}, connect: () => client })
    .connect();
  for (const event of events) {
    // With no listener, this throws.
    if (event === "lose") client.emit("error", new Error("gone"));
    else await connection[event]("SELECT 1");
  }
  connection.close();
  assert.equal(connection.handle, client);
  assert.deepEqual(client.released, [events.some((event) => event !== "query")]);
  assert.equal(client.listenerCount("error"), Number(events.includes("lose")));
});

Deno.test("runs take turns on one client, in the order in which they came", async () => {
  const lengths = [3, 0, 5, 1];
  const client = clientOf();
  await Promise.all(lengths.map(async (length, run) => {
    const connection = await postgresDriver(client).connect();
    for (const _ of upTo(length)) await connection.query(run);
    connection.close();
  }));
  assert.deepEqual(client.sent.flat(), lengths.flatMap((length, run) => Array(length).fill(run)));
});

Deno.test("a client that is not connected, or answers in another form, is refused", async () => {
  for (const [_connected, answer] of [[true, null], [false, { rows: 1 }], [undefined, []]]) {
    for (const _connecting of [true, false, undefined]) {
      const client = Object.assign(clientOf(answer), { _connected, _connecting });
      const error = await rejectionOf(migrateAsync(postgresDriver(client), []));
      if (_connected === false && _connecting === false) {
        assertError(error, { code: "connection" }, "connect() first");
      } else assertError(error, { code: "database" }, "does not resolve to { rows }");
    }
  }
});

Deno.test("what is no driver is refused, and so is a check that only SQLite has", async () => {
  const name = "mysql";
  const connect = () => assert.fail("connected");
  const unfit = [null, name, { dialect: "sqlite" }, { connect }, { dialect: name, connect }];
  for (const driver of unfit) {
    const runs = [
      baselineAsync(driver, []),
      migrateAsync(driver, [], { enforceCompatibility: true }),
    ];
    for (const error of await Promise.all(runs.map(rejectionOf))) {
      assertMentions(String(error), "TypeError", "postgresDriver()", "libsqlDriver()");
    }
  }
  for (const dialect of ["postgres", "sqlite"]) {
    for (const enforceCompatibility of [true, false, undefined]) {
      const error = await rejectionOf(
        migrateAsync({ dialect, connect }, [], { enforceCompatibility }),
      );
      const isRefused = dialect === "postgres" && enforceCompatibility;
      assert.match(
        String(error),
        isRefused ? /^TypeError.*enforceCompatibility.*SQLite/ : /connected/,
      );
    }
  }
});
