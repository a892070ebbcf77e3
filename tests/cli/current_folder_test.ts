// What depends on the current folder: defaults, relative paths, and the project's own pg.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { folderOf } from "../support/files.ts";
import { assertMentions } from "../support/wording.ts";

let child, answers;
Deno.test.beforeAll(() => {
  const script = fileURLToPath(import.meta.resolve("./current_folder_child.ts"));
  // With these flags Deno fetches no package.
  const flags = ["-A", "--no-check", "--no-config", "--no-lock", "--node-modules-dir=manual"];
  child = spawn(Deno.execPath(), ["run", ...flags, script], { stdio: ["pipe", "pipe", "inherit"] });
  answers = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
});
Deno.test.afterAll(async () => {
  child.stdin.end();
  await once(child, "exit");
});

async function cliAt(folder, args, variables = {}) {
  child.stdin.write(`${JSON.stringify({ folder, variables, args })}\n`);
  return JSON.parse((await answers.next()).value);
}

function assertMistake({ code, out, err }, ...mentions) {
  assert.deepEqual([code, out], [2, ""]);
  assertMentions(err, ...mentions);
}

const MIGRATIONS = { "migrations/1_a.sql": "SELECT 1" };

Deno.test("a lone argument is the folder if it is one, and otherwise the database", async () => {
  using folder = folderOf({ ...MIGRATIONS, "other/1_b.sql": "", "a.b/.keep": "", "file": "" });
  const mayBeFolder = (name) =>
    `There is no file or folder ${name}, so it is taken for a new SQLite file`;
  const rows = [
    [[], "1_a\nenv.db does not exist", "Using DATABASE_URL: env.db"],
    [["other"], "1_b\nenv.db does not exist", "Using DATABASE_URL: env.db"],
    [["file"], "1_a\nVersion 0", ""],
    [["new.db"], "1_a\nnew.db does not exist", ""],
    [[":memory:"], "1_a\n:memory: does not exist", ""],
    [["new", "other"], "1_b\nnew does not exist", ""],
    [["a.b/typo"], "1_a\na.b/typo does not exist", mayBeFolder("a.b/typo")],
  ];
  for (const [args, printed, notice] of rows) {
    const { out, err } = await cliAt(folder.path, ["status", ...args], {
      DATABASE_URL: " env.db\n",
    });
    assertMentions(out, printed);
    assert.equal(err, notice);
  }
  assertMistake(await cliAt(folder.path, ["status", "other"]), "it is a folder");
});

Deno.test("a name that looks like a mistake is refused, unless there is such a file", async () => {
  using folder = folderOf(MIGRATIONS);
  const run = (...args) => cliAt(folder.path, args);
  const byVariable = (DATABASE_URL) => cliAt(folder.path, ["status"], { DATABASE_URL });
  for (const value of ["$DB", "${DB}", "$(db)", "%DB%", "{{ db }}", "undefined", "null"]) {
    assertMistake(await byVariable(value), "DATABASE_URL: it names another variable", "URL itself");
  }
  assertMentions((await run("status", "$DB", "migrations")).err, "no file or folder $DB");
  assertMistake(await run("status", "me:pw@file"), "database's address");
  assertMistake(await run("check", "me:pw@folder"), "URL as the folder");
  assert.equal((await run("check", "c://missing")).code, 1);

  for (const name of ["$DB", "me:pw@file", "me:pw@folder/1_a.sql"]) folder.write(name, "");
  for (const value of ["$DB", "a$b", "$.a", "%a", "null.db", "annull"]) {
    assert.equal((await byVariable(value)).code, 0, value);
  }
  assert.equal((await run("status", "me:pw@file", "me:pw@folder")).code, 0);
});

Deno.test("a URL is refused if another tool would open another file that is there", async () => {
  using folder = folderOf(MIGRATIONS);
  const absolute = folder.file("a.db");
  const open = (DATABASE_URL, from = folder.path) =>
    cliAt(from, ["status", folder.file("migrations")], { DATABASE_URL });
  const assertOpens = ({ err }, path) => assert.equal(err, `Using DATABASE_URL: ${path}`);
  assertOpens(await open("file:./a.db"), "./a.db");
  assertOpens(await open(`sqlite://${absolute}`), absolute);

  for (const other of ["prisma/a.db", `prisma${absolute}`, absolute]) folder.write(other, "");
  assertMistake(await open("file:./a.db"), "says ./a.db, which Prisma reads as prisma/a.db. Give");
  assertMistake(await open(`sqlite://${absolute}`), `SQLAlchemy reads as ${absolute.slice(1)}.`);
  assertMistake(await open("file:"), "names no file");
  assertOpens(await open(`file:${absolute}`), absolute);
  folder.write("a.db", "");
  assertOpens(await open("file:./a.db"), "./a.db");
  assertOpens(await open(`sqlite://${absolute}`, "/"), absolute);
});

Deno.test("new takes a second word for a folder only if it plainly is one", async () => {
  using folder = folderOf({ "src/main.ts": "", "other/1_a.sql": "", "empty/.keep": "" });
  const add = (...args) => cliAt(folder.path, ["new", "add", ...args]);
  assert.equal((await add("first")).err, "Created the folder first");
  assert.equal((await add()).out, "migrations/0001_add.sql");
  for (const word of ["age", "src"]) {
    assertMistake(await add(word), `${word}, beside migrations`, `"add ${word}"`, `./${word}`);
  }
  assert.ok(!existsSync(folder.file("age")));
  for (const word of ["other", "empty", "./age", "a.d"]) assert.equal((await add(word)).code, 0);
});

/** How the runtimes say that a package is not there. */
const ABSENCES = [
  "Cannot find module 'pg'",
  'Cannot find package "pg" from',
  'Import "pg" not a dependency',
  'Relative import path "pg" not prefixed with /',
  "Could not resolve package 'pg'",
  "Received protocol 'npm'",
];

Deno.test("the project's own pg is loaded, and one that is broken is not passed over", async () => {
  async function errorWith(source, query = "") {
    using folder = folderOf({ ...MIGRATIONS, "node_modules/pg/index.js": source });
    return (await cliAt(folder.path, ["status", `postgres:///app?host=${folder.path}${query}`]))
      .err;
  }
  const throwing = (message) => `throw new Error(${JSON.stringify(message)});`;
  assert.match(
    await errorWith(`exports.Client = function () { ${throwing("mine")} };`),
    /^Using (postgres:\S+\/app)\nerror: Cannot connect to \1: mine\. Check the address/,
  );
  const insecure = 'new AggregateError([new Error("no pg_hba.conf entry, no encryption"), 2])';
  const refusing = `exports.Client = function () { throw ${insecure}; };`;
  assertMentions(await errorWith(refusing), "no encryption. Set sslmode", "verify-full");
  const old = "exports.Client = class { on() {} async end() {} };";
  assertMentions(await errorWith(old, "&channel_binding=require"), "needs a newer pg");
  const broken = "Cannot find module 'pg-types'";
  assertMentions(await errorWith(throwing(broken)), `Cannot load pg: ${broken}`);
  for (const absence of ABSENCES) {
    assertMentions(await errorWith(throwing(absence)), "needs the package pg", '"deno add npm:pg"');
  }
});
