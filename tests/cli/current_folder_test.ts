// What depends on the current folder: defaults, relative paths, and the project's own pg.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import fc from "fast-check";
import { folderOf } from "../migrate/support.ts";
import { asyncProperty } from "../support/property.ts";
import { assertMentions } from "../support/wording.ts";
import { oneOf } from "./command_line_support.ts";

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

function assertRefused({ code, out, err }, ...mentions) {
  assert.deepEqual([code, out], [2, ""]);
  assertMentions(err, ...mentions);
}

const word = fc.stringMatching(/^[a-z]{2,5}_[a-z]$/);
const MIGRATIONS = { "migrations/1_a.sql": "SELECT 1" };

asyncProperty("a lone argument is the folder if it is one, and otherwise the database", 25, [
  word,
  oneOf("%", "%", "%.db", "a.b/%", "./%", ":memory:"),
  oneOf("folder", "file", "nothing", "nothing"),
], async (name, form, kind) => {
  const given = form.replace("%", name);
  if (given === ":memory:") kind = "nothing";
  const made = { folder: { [`${given}/1_b.sql`]: "" }, file: { [given]: "" } }[kind];
  using folder = folderOf({ ...MIGRATIONS, "a.b/.keep": "", ...made });
  const run = (...args) => cliAt(folder.path, ["status", ...args], { DATABASE_URL: " env.db\n" });
  const pending = (entry, database) =>
    `1  pending   ${entry}\n${
      database ? `${database} does not exist yet` : "Version 0"
    }: 1 pending.`;

  const using = "Using DATABASE_URL: env.db";
  assert.deepEqual(await run(), { code: 0, out: pending("1_a", "env.db"), err: using });
  if (kind === "folder") {
    assert.deepEqual(await run(given), { code: 0, out: pending("1_b", "env.db"), err: using });
    return assertRefused(await cliAt(folder.path, ["status", given]), "it is a folder");
  }
  const out = pending("1_a", kind === "nothing" && given);
  const mayBeFolder = kind === "nothing" && form.endsWith("%");
  const err = mayBeFolder
    ? `There is no folder ${given}, so it is taken for a new SQLite file`
    : "";
  assert.deepEqual(await run(given), { code: 0, out, err });
  assert.deepEqual(await run(given, "migrations"), { code: 0, out, err: "" });
});

asyncProperty("a name that looks like a mistake is refused, unless there is such a file", 12, [
  word,
], async (name) => {
  const unexpanded = [`$${name}`, `\${${name}}`, `$(${name})`, `%${name}%`, `{{${name}}}`];
  const ordinary = [`a$${name}`, `$.${name}`, `%${name}`, `null.${name}`, `${name}null`];
  using folder = folderOf(MIGRATIONS);
  const byVariable = (DATABASE_URL) => cliAt(folder.path, ["status"], { DATABASE_URL });
  const succeeds = async (result) => assert.equal((await result).code, 0);
  const pick = (list) => list[name.charCodeAt(0) % list.length];
  for (const value of [...unexpanded, "undefined", "null"]) {
    assertRefused(await byVariable(value), "DATABASE_URL: it names another variable", "URL itself");
  }
  const asArgument = await cliAt(folder.path, ["status", pick(unexpanded), "migrations"]);
  assert.equal(asArgument.code, 0);
  assert.match(asArgument.err, /looks like a variable.*new SQLite file/);
  folder.write(pick(unexpanded), "");
  for (const value of [pick(unexpanded), ...ordinary]) await succeeds(byVariable(value));

  const [database, migrations] = [
    `me:${name}@file`,
    pick([`me:${name}@folder`, `${name[0]}b://m`]),
  ];
  assertRefused(await cliAt(folder.path, ["status", database]), "database's address");
  assertRefused(await cliAt(folder.path, ["check", migrations]), "URL as the folder");
  folder.write(database, "");
  folder.write(`${migrations}/1_a.sql`, "");
  await succeeds(cliAt(folder.path, ["status", database, migrations]));
  for (const missing of [`./${name}b://m`, `c://${name}`]) {
    assert.equal((await cliAt(folder.path, ["check", missing])).code, 1);
  }
});

asyncProperty("a URL is refused if another tool would open another file that is there", 20, [
  word,
  fc.boolean(),
  fc.boolean(),
], async (name, hasOwn, hasOthers) => {
  using folder = folderOf(MIGRATIONS);
  const absolute = folder.file(`${name}.db`);
  if (hasOwn) folder.write(`${name}.db`, "");
  const others = [`prisma/${name}.db`, `prisma${absolute}`, absolute.slice(1)];
  if (hasOthers) { for (const other of others) folder.write(other, ""); }
  const open = (DATABASE_URL, from = folder.path) =>
    cliAt(from, ["status", folder.file("migrations")], { DATABASE_URL });
  const opens = (result, path) => assert.equal(result.err, `Using DATABASE_URL: ${path}`);

  const prismas = await open(`file:./${name}.db`);
  if (hasOwn || !hasOthers) opens(prismas, `./${name}.db`);
  else assertRefused(prismas, `says ./${name}.db, which Prisma reads as ${others[0]}. Give`);
  const alchemys = await open(`sqlite://${absolute}`);
  if (!hasOthers) opens(alchemys, absolute);
  else assertRefused(alchemys, `says ${absolute}, which SQLAlchemy reads as ${others[2]}. Give`);
  opens(await open(`sqlite://${absolute}`, "/"), absolute);
  opens(await open(`file:${absolute}`), absolute);
  assertRefused(await open("file:"), "names no file");
});

/** What a folder may hold, and whether that shows it to be one of migrations. */
const CONTENTS = [[[], false], [[".keep"], true], [["main.ts"], false], [
  ["1_a.sql", "a.md"],
  true,
]];

asyncProperty("new takes a second word for a folder only if it plainly is one", 40, [
  word,
  oneOf("%", "%", "%", "./%", "%.d", "migrations"),
  oneOf(...CONTENTS),
  oneOf(true, true, false),
], async (name, form, [files, isForMigrations], hasDefault) => {
  const given = form.replace("%", name);
  using folder = folderOf(hasDefault ? { "migrations/README.md": "" } : {});
  for (const file of files) folder.write(`${given}/${file}`, "");
  const isNew = !existsSync(folder.file(given));
  const isDefault = given === "migrations";
  const result = await cliAt(folder.path, ["new", "add", ...isDefault ? [] : [given]]);
  if (form === "%" && hasDefault && !isForMigrations) {
    assertRefused(result, `${name}, beside migrations`, `"add ${name}" in quotes`, `./${name}`);
    return assert.equal(existsSync(folder.file(given)), !isNew);
  }
  assert.deepEqual([result.code, result.err], [0, isNew ? `Created the folder ${given}` : ""]);
  assert.ok(existsSync(folder.file(result.out)));
  assert.match(result.out, RegExp(`^${given.replace("./", "")}/\\d+_add.sql$`));
});

asyncProperty("a printed bundle imports from the current folder", 3, [word], async (name) => {
  using folder = folderOf({ [`migrations/1_${name}.js`]: "export default () => {};" });
  const { out } = await cliAt(folder.path, ["bundle"]);
  assert.ok(out.includes(` from "./migrations/1_${name}.js";\n`));
  assertMentions((await cliAt(folder.path, ["check"])).out, "Checked 1 migration");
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

asyncProperty("the project's own pg is loaded, and one that is broken is not passed over", 4, [
  word,
], async (name) => {
  async function errorWith(source) {
    using folder = folderOf({ ...MIGRATIONS, "node_modules/pg/index.js": source });
    const url = `postgres:///app?host=${folder.path}`;
    return (await cliAt(folder.path, ["status", url])).err;
  }
  const throwing = (message) => `throw new Error(${JSON.stringify(message)});`;
  assert.equal(
    await errorWith(`exports.Client = function () { ${throwing(name)} };`),
    `error: Cannot connect to postgres:///app: ${name}`,
  );
  const broken = `Cannot find module 'pg-${name}'`;
  assert.equal(await errorWith(throwing(broken)), `error: Cannot load pg: ${broken}`);
  for (const absence of ABSENCES) {
    assertMentions(await errorWith(throwing(absence)), "needs the package pg", '"deno add npm:pg"');
  }
});
