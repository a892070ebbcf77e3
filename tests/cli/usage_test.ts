// Help, and command lines with mistakes in them.
import assert from "node:assert/strict";
import config from "../../deno.json" with { type: "json" };
import { assertFails, cli, cliJson, filesIn, PETS } from "../support/cli.ts";
import { project } from "./sqlite_files.ts";

Deno.test("--version prints the package's version", async () => {
  assert.deepEqual(await cli("--version"), { code: 0, out: config.version, err: "" });
  assert.deepEqual(await cliJson("status", "--version"), { exit: 0, version: config.version });
});

Deno.test("a command takes what its help lists, and the manual lists the same", async () => {
  const manual = Deno.readTextFileSync(
    `${import.meta.dirname}/../../docs/reference/command-line.md`,
  );
  const usages = [...(await cli("--help")).out.matchAll(/^ {2}(\w+)((?: \S+)*) {2,}\w/gm)];
  assert.ok(usages.length >= 8);
  for (const [, command, positionals] of usages) {
    const { out: help } = await cli(command, "-h");
    assert.ok(help.startsWith(`Usage: evolvebox ${command}${positionals} [options]\n\n`));
    assert.match(help, /\n\n\w.+\.\n\nOptions:(\n {2}--\S+( <\S+>)? {2,}\w.{8,})+(\n\n\w[^]+)?$/);
    assert.equal((await cliJson(command, "--help")).help, help);
    assert.equal(/defaults to DATABASE_URL/.test(help), positionals.includes("[database]"));

    const options = [...help.matchAll(/^ {2}(--\S+)( <\S+>)? +/gm)];
    assert.equal(new Set(options.map(([column]) => column.length)).size, 1);
    for (const [, flag, value] of options) {
      assert.ok(manual.includes(flag), `The manual lacks ${command} ${flag}`);
      if (!value) await assertFails(2, [command, `${flag}=1`], `${flag} takes no value`);
      else await assertFails(2, [command, flag], `${flag} needs a value: ${flag}${value}`);
    }
    const declared = positionals.trim().split(" ");
    await assertFails(2, [command, "--nope"], "Unknown option --nope", `${command} --help`);
    await assertFails(2, [command, ...declared, "more"], "Unexpected argument more");
    await assertFails(2, [command, ""], `<${declared[0].slice(1, -1)}> is empty`);
    if (declared[0].startsWith("<")) await assertFails(2, [command], "Missing argument <");
  }
  for (const rest of [["--to=--a"], ["--to", "-a--"]]) {
    assert.equal((await cli("migrate", ...rest, "--help")).code, 0);
  }
});

/** DB and M stand for a database and its folder. No server has its socket in there. */
const SERVER = "postgres:///app?host=M";
const MISTAKES = [
  [2, "", "Missing command"],
  [2, "constructor", "Unknown command constructor: use migrate, status", "evolvebox --help"],
  [2, "migrate", "Missing argument <database>", "or set DATABASE_URL"],
  [2, "migrate DB M --backup --dry-run", "--backup needs a value"],
  [2, "migrate DB M --to=", "--to needs a value"],
  [2, "migrate DB M --commit never", "--commit never: use once, each"],
  [2, "migrate DB M --foreign-keys on", "--foreign-keys on: use auto, keep, check, off"],
  ...["1.5", "1s", "s1"].map((it) => [2, `status DB M --timeout ${it}`, it, "milliseconds"]),
  ...["history-table", "take-over-from"].map((it) => [2, `status DB M --${it} a.b.c`, it, "63"]),
  ...["4", "02", "pets", "1x"].map((it) => [2, `migrate DB M --to ${it}`, it, "from 0 to 3"]),
  [2, "migrate DB M --to 002", "002_age and 002_vet share it"],
  [2, "baseline DB M --undo --force", "--undo with"],
  [2, "baseline DB M --undo --to 1", "undoes the whole"],
  [2, "baseline DB M --force", "Missing --to"],
  [2, "check M --placeholder =a", "name=value"],
  [2, "check M --placeholder a=b --no-placeholders", "--placeholder with --no-placeholders"],
  [2, "migrate M DB", "it is a folder", "comes first"],
  [2, `check ${SERVER}`, "URL as the folder"],
  [2, `new a ${SERVER}`, "URL as the folder"],
  [2, "check M --placeholder a", "name=value"],
  ...["enforce-compatibility", "foreign-keys=off", "load-extension=a", "double-quoted-strings"]
    .map((it) => [2, `migrate ${SERVER} M --${it}`, "with PostgreSQL", "for SQLite\n"]),
  [2, `migrate ${SERVER} M --backup x`, "it is for SQLite. Back up with pg_dump"],
  [2, `records ${SERVER}`, "this command is for SQLite"],
  [2, "layout M --target arm", "--target arm: it is native64 or wasm32"],
  [2, "layout M --emit go", "--emit go: it is rust or c"],
  [2, "layout M --emit c --against a.h", "--emit with --against"],
  [2, "layout M --cc gcc", "--cc without --against"],
  [1, "layout M", "no such file"],
  [1, "migrate DB M/none", "Cannot read", "does not exist"],
  [1, "status DB/a.db M", "the folder", "may not be read"],
  [1, "status M/001_pets.sql M", "not a SQLite database"],
  [1, "baseline M/none.db M --to 1", "none.db: it does not exist"],
  [1, `migrate M/${"a".repeat(300)} M`, "Cannot open", "unable to open"],
  [1, "records M/none.db", "no such file"],
  [1, "migrate M/none/a.db M", "the folder", "does not exist"],
  [1, "migrate file:M/none.db?mode=rw M", "does not exist"],
  [1, "migrate file:DB?mode=ro M", "read-only"],
  [1, "migrate DB M --backup DB", "never overwritten", "Nothing was migrated"],
  ...["wal", "shm", "journal"].map((it) => [1, `migrate DB M --backup DB-${it}`, "SQLite uses"]),
  [1, "migrate DB M --backup M/none/b.db", "its folder does not exist"],
  [1, "migrate DB M", "no such function: vet", ". If a SQLite extension", "everyRun"],
  [1, "migrate DB M --enforce-compatibility --to 2", "would break an older program"],
];

Deno.test("a mistake is named, has its exit code, and changes no file", async () => {
  using folder = project({
    ...PETS,
    "m/002_age.sql": "ALTER TABLE pet RENAME name TO age",
    "m/002_vet.sql": "SELECT vet()",
    "a.db": "",
  });
  const before = filesIn(folder.path);
  for (const [code, line, ...mentions] of MISTAKES) {
    const args = line.split(" ").filter(Boolean)
      .map((arg) => arg.replace(/DB|M/, (it) => it === "M" ? folder.m : folder.db));
    await assertFails(code, args, "error: ", ...mentions);
    assert.deepEqual(filesIn(folder.path), before);
  }
  const { out, err } = await cli("migrate", "--json");
  assert.deepEqual([JSON.parse(out).error.code, err], ["usage", ""]);
});
