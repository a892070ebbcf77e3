import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import config from "../../deno.json" with { type: "json" };
import { COMMANDS } from "../../src/cli/commands.ts";
import { folderOf } from "../migrate/support.ts";
import { cli, cliIn, cliJson, filesIn, PETS } from "./support.ts";

Deno.test("--version prints the package's version", async () => {
  deepEqual(await cli("--version"), { code: 0, out: config.version, err: "" });
  deepEqual(await cliJson("status", "--version"), { exit: 0, version: config.version });
});

Deno.test("help lists every command, and a command's help and the manual its options", async () => {
  const manual = Deno.readTextFileSync(
    new URL("../../docs/reference/command-line.md", import.meta.url),
  );
  const { code, out } = await cli("--help");
  equal(code, 0);
  for (const [name, { options }] of COMMANDS) {
    match(out, new RegExp(`^  ${name} `, "m"));
    const help = await cli(name, "-h");
    ok(help.out.startsWith(`Usage: evolvebox ${name}`));
    for (const option of Object.keys(options)) {
      ok(help.out.includes(`--${option}`) && manual.includes(`--${option}`), `${name} --${option}`);
    }
  }
});

Deno.test("a mistake in the command line exits with 2, and touches nothing", async () => {
  using folder = folderOf(PETS);
  const migrate = ["migrate", folder.file("a.db"), folder.file("m")];
  const mistakes: [string[], RegExp][] = [
    [[], /Missing command/],
    [["migrat"], /Unknown command migrat: use migrate, status/],
    [["constructor"], /Unknown command/],
    [["migrate"], /Missing argument <database>/],
    [["migrate", ""], /<database> is empty/],
    [
      ["migrate", folder.file("m"), folder.file("a.db")],
      /it is a folder, and the database comes first/,
    ],
    [["migrate", "libsql://app.invalid?authToken=secret"], /^(?!.*secret).*use migrateAsync/],
    [[...migrate, "extra"], /Unexpected argument extra/],
    [[...migrate, "--dryrun"], /Unknown option --dryrun/],
    [[...migrate, "--dry-run=false"], /takes no value/],
    [[...migrate, "--to"], /--to needs a value/],
    [[...migrate, "--backup", "--dry-run"], /--backup needs a value/],
    [[...migrate, "--to", "3"], /no version from 0 to 2/],
    [[...migrate, "--timeout", "5s"], /whole number of milliseconds/],
    [[...migrate, "--foreign-keys", "on"], /use auto, keep, check, off/],
    [[...migrate, "--commit", "never"], /use once, each/],
    [[...migrate, "--history-table", "a.b.c"], /write name or schema.name/],
    [[...migrate, "--placeholder", "x"], /write name=value/],
    [[...migrate, "--placeholder", "x=1", "--no-placeholders"], /with --no-placeholders/],
    [["baseline", folder.file("a.db"), "--force"], /Missing --to/],
    [["baseline", folder.file("a.db"), "--undo", "--to", "1"], /Cannot use --undo with --to/],
    [["new", "../escape", folder.file("m")], /use letters, digits/],
  ];
  for (const [args, message] of mistakes) {
    const { code, out, err } = await cli(...args);
    match(err, message);
    deepEqual([code, out], [2, ""]);
  }
  equal(filesIn(folder.path).size, 0);
  equal((await cliJson("migrate")).error.code, "usage");
});

Deno.test("as a process it reads ./migrations, sets the exit code and prints no stack", async () => {
  using folder = folderOf({
    "migrations/1_a.sql": "SELECT 1;",
    "migrations/2_b.sql": "\nnonsense;",
  });
  const { code, out, err } = await cliIn(folder.path, "migrate", "a.db");
  deepEqual([code, out], [1, "[1/2] 1_a\n[2/2] 2_b\n"]);
  match(err, /^error: Cannot apply migration 2 \(2_b\), line 2: near "nonsense": syntax error$/m);
  doesNotMatch(err, /^\s+at /m);
});
