// The command's entry point, on a process whose arguments, streams and exit are stand-ins.
// tests/cli has the same with real processes.
import assert from "node:assert/strict";
import process from "node:process";
import { Writable } from "node:stream";
import fc from "fast-check";
import { cliWith, PETS } from "./support.ts";
import { folderOf } from "../migrate/support.ts";
import { asyncProperty } from "../support/property.ts";
import { assertMentions } from "../support/wording.ts";
import { oneOf, replaced } from "./command_line_support.ts";

const EVENTS = ["exit", "unhandledRejection"];
let starts = 0;

/** Runs main.ts. Standard output takes `room` writes, and then fails with the code `failure`. */
async function start(args, { env = {}, room = Infinity, failure } = {}) {
  const result = { out: "", err: "" };
  const stdout = new Writable({
    write(chunk, _, done) {
      if (room-- <= 0) return done(Object.assign(new Error(`write ${failure}`), { code: failure }));
      result.out += chunk;
      done();
    },
  });
  // A real exit does not return, so nothing after it counts.
  let ended;
  const exit = (code) => ended ??= { ...result, code };
  const argv = ["deno", "main.ts", ...args];
  const [log, error] = ["out", "err"].map((to) => (line) => result[to] += `${line}\n`);
  const before = EVENTS.map((event) => process.listeners(event));
  using _process = replaced(process, { argv, env, stdout, exit });
  using _console = replaced(console, { log, info: log, error });
  try {
    await import(`../../../src/cli/main.ts?${starts++}`);
    await new Promise((resolve) => setTimeout(resolve));
    for (const [at, event] of EVENTS.entries()) {
      for (const listener of process.listeners(event).filter((it) => !before[at].includes(it))) {
        process.off(event, listener);
        listener();
      }
    }
    return ended ?? { ...result, code: process.exitCode };
  } finally {
    process.exitCode = 0;
  }
}

const ended = (text) => text && `${text}\n`;

asyncProperty("what a module logs stays out of output that is for a program", 12, [
  oneOf("migrate", "bundle", "check"),
  oneOf([], [], ["--json"]),
  oneOf("log", "info"),
], async (command, flags, method) => {
  using folder = folderOf({ "1_a.js": `console.${method}("hello"); export default () => {};` });
  const [args, env] = [[command, folder.path, ...flags], { DATABASE_URL: ":memory:" }];
  const found = await start(args, { env });
  const { code, out, err } = await cliWith(env, ...args);
  const isForProgram = command === "bundle" || flags.length > 0;
  const lines = ({ out, err }) => [out, err].map((text) => text.split("\n").sort());
  const [hello, none] = isForProgram ? ["err", "out"] : ["out", "err"];
  const expected = { out: ended(out), err: ended(err) };
  assert.deepEqual(
    [found.code, lines(found)],
    [code, lines({ [hello]: `hello\n${expected[hello]}`, [none]: expected[none] })],
  );
});

asyncProperty("a module that cuts the command short is reported once, and it exits with 1", 12, [
  oneOf(
    ['"exit"', "a module ended the process", "Have it return"],
    ['"unhandledRejection", new Error("%")', "nothing awaits failed (%). Await every query"],
    ['"unhandledRejection", "%"', "nothing awaits failed (%)"],
  ),
  fc.stringMatching(/^\w+$/),
], async (row, word) => {
  const [event, ...mentions] = row.map((text) => text.replace("%", word));
  const watchers = `process.listenerCount("exit") + process.listenerCount("unhandledRejection")`;
  using folder = folderOf({
    "1_a.js": `const before = ${watchers};
      const [event, cause] = [${event}];
      process.listeners(event).at(-1)(cause);
      globalThis.endedWatchers = before - (${watchers});
      export default () => {};`,
  });
  const { code, out, err } = await start(["check", folder.path]);
  assert.deepEqual([code, out, globalThis.endedWatchers], [1, "", 2]);
  assertMentions(err, "error: Cannot finish: ", ...mentions, "is rolled back\n");
});

asyncProperty("output that fails stops no migration, and only a closed pipe is no error", 12, [
  fc.noBias(fc.nat(3)),
  oneOf("EPIPE", "ENOSPC"),
], async (room, failure) => {
  using folder = folderOf({
    ...PETS,
    "m/003_last.js": "export default () => void (globalThis.hasFinished = true);",
  });
  globalThis.hasFinished = false;
  const found = await start(["migrate", ":memory:", folder.file("m")], { room, failure });
  const out = ["001_pets", "002_age", "003_last"].map((name, at) => `[${at + 1}/3] ${name}\n`);
  const isQuiet = failure === "EPIPE";
  assert.deepEqual([found, globalThis.hasFinished], [{
    code: isQuiet ? 0 : 1,
    out: out.slice(0, room).join(""),
    err: isQuiet ? "" : "error: Cannot write to standard output: write ENOSPC\n",
  }, true]);
});
