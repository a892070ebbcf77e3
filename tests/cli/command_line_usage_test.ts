// Command lines with mistakes in them.
import assert from "node:assert/strict";
import fc from "fast-check";
import { cli, cliJson, filesIn, PETS } from "./support.ts";
import { folderOf } from "../migrate/support.ts";
import { asyncProperty } from "../support/property.ts";
import { assertFails, oneOf } from "./command_line_support.ts";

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

asyncProperty("a command takes just the options that its help describes", 150, [
  oneOf(...Object.keys(COMMANDS))
    .chain((command) =>
      fc.tuple(fc.constant(command), oneOf(...ALL_OPTIONS, ...optionsOf(command)))
    ),
], async ([command, option]) => {
  const [flag, usage] = [`--${option.replace("=", "")}`, `${command} ${COMMANDS[command][0]}`];
  const { out: help } = await cli(command, "-h");
  assert.ok(help.startsWith(`Usage: evolvebox ${usage} [options]\n\n`));
  assert.match(
    help,
    /\n\n\w.{10,}\.\n\nOptions:(\n {2}--\S+( <\S+>)? {2,}\w.{8,})+(\n\n\w[^]{20,})?$/,
  );
  assert.equal((await cliJson(command, "--help")).help, help);
  assert.match((await cli("--help")).out, RegExp(`\n  ${RegExp.escape(usage)} {2,}\\w`));
  assert.deepEqual(
    [/a SQLite file, or.*\n.*defaults to DATABASE_URL/.test(help), /needs quotes/.test(help)],
    [usage.includes("[database]"), command === "new"],
  );
  const columns = help.matchAll(/^ {2}--\S+(?: <\S+>)? +/gm).map(([start]) => start.length);
  assert.equal(new Set(columns).size, 1);
  const isKnown = optionsOf(command).includes(option);
  const described = Array.from(
    help.matchAll(/^ {2}--(\S+)( <)?/gm),
    ([, name, value]) => value ? `${name}=` : name,
  );
  assert.deepEqual(described, optionsOf(command));

  if (!isKnown) {
    await assertFails(2, [command, flag], `Unknown option ${flag}`, `${command} --help`);
  } else if (!option.endsWith("=")) await assertFails(2, [command, `${flag}=1`], "takes no value");
  else {
    for (const rest of [[flag], [`${flag}=`], [flag, "--help"]]) {
      await assertFails(2, [command, ...rest], `${flag} needs a value: ${flag} <`);
    }
    for (const rest of [[`${flag}=--a`], [flag, "-a--"]]) {
      assert.equal((await cli(command, ...rest, "--help")).out, help);
    }
  }
  const declared = COMMANDS[command][0].split(" ");
  await assertFails(2, [command, ...declared, "more"], "Unexpected argument more");
  await assertFails(2, [command, ""], `<${declared[0].slice(1, -1)}> is empty`);
  if (!/^(check|bundle)$/.test(command)) await assertFails(2, [command], "Missing argument <");
  await assertFails(2, [`${command}s`], "Unknown command", "migrate, status", "evolvebox --help");
  const { out: version } = await cli("--version", command);
  assert.match(version, /^\d+\.\d+\.\d+$/);
  assert.deepEqual(await cliJson("--version"), { exit: 0, version });
});

/** DB and M stand for a database and its folder. No server has its socket in there. */
const SERVER = "postgres:///app?host=M";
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
  [2, `new a ${SERVER}`, "URL as the folder"],
  [2, "check M --placeholder a", "name=value"],
  ...["enforce-compatibility", "foreign-keys=off", "double-quoted-strings"]
    .map((it) => [2, `migrate ${SERVER} M --${it}`, "with PostgreSQL", "for SQLite\n"]),
  [2, `migrate ${SERVER} M --backup x`, "it is for SQLite. Back up with pg_dump"],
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

asyncProperty("a mistake is named, has its exit code, and changes no file", 3, [
  fc.noBias(fc.shuffledSubarray(MISTAKES, { minLength: MISTAKES.length })),
  fc.stringMatching(/^[a-z]{1,3}( [a-z]{1,3})?$/),
], async (mistakes, name) => {
  using folder = folderOf({
    [`${name}/001_pets.sql`]: PETS["m/001_pets.sql"],
    [`${name}/002_age.sql`]: "ALTER TABLE pet RENAME name TO age",
    [`${name}/002_vet.sql`]: "SELECT vet()",
    [`${name}.db`]: "",
  });
  const before = filesIn(folder.path);
  for (const [code, line, ...mentions] of mistakes) {
    const args = line.split(" ").filter(Boolean)
      .map((arg) => arg.replace(/DB|M/, (it) => folder.file(it === "M" ? name : `${name}.db`)));
    await assertFails(code, args, "error: ", ...mentions);
    const { out, err } = await cli(...args, "--json");
    assert.equal(JSON.parse(out).error.code === "usage", code === 2);
    if (code === 2) assert.equal(err, "");
    assert.deepEqual(filesIn(folder.path), before);
  }
});
