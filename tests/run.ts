// `deno task test [folders or files] [flags of deno test]`: the tests that need only Deno.
//
// Deno starts a new V8 for each test file, and loading and warming it can cost as much as the
// tests. So the files of a folder share one, through a module that imports them all.
import { readdirSync } from "node:fs";
import { dirname, join, resolve, sep } from "node:path";
import { pathToFileURL } from "node:url";
import { FORBID_CODE_GENERATION, RUN_TWICE } from "./support/run_twice.ts";

const TESTS = import.meta.dirname;
// The models make much garbage. The sizes are in MiB.
const ROOMY_HEAP =
  "--v8-flags=--min-semi-space-size=32,--max-semi-space-size=64,--initial-old-space-size=512";

const firstFlag = [...Deno.args, "-"].findIndex((arg) => arg.startsWith("-"));
const paths = firstFlag === 0 ? [TESTS] : Deno.args.slice(0, firstFlag).map((arg) => resolve(arg));

const ALL = readdirSync(TESTS, { recursive: true })
  .filter((name) => name.endsWith("_test.ts") && !name.startsWith("integration")).sort();

function testsAt(path) {
  const names = ALL.filter((name) => (join(TESTS, name) + sep).startsWith(path + sep));
  if (names.length > 0) return names;
  console.error(`${path} holds no test that needs only Deno`);
  Deno.exit(2);
}

/** Such a file replaces `Function` before the library loads. */
const needsOwnGlobals = (name) =>
  /watchFunction|globalThis\.Function/.test(Deno.readTextFileSync(join(TESTS, name)));

function writeModule(folder, name, files) {
  const path = join(folder, `${name.replace(/\W+/g, "_")}.ts`);
  const lines = files.map((file) => `import ${JSON.stringify(pathToFileURL(file))};\n`);
  Deno.writeTextFileSync(path, lines.join(""));
  return path;
}

function writeModules(folder) {
  const groups = Map.groupBy(
    new Set(paths.flatMap(testsAt)),
    (name) => needsOwnGlobals(name) ? name : dirname(name),
  );
  return [...groups].flatMap(([group, names]) => {
    const files = names.map((name) => join(TESTS, name));
    const modules = [writeModule(folder, group, files)];
    if (RUN_TWICE.includes(group)) {
      const name = `${group} without code generation`;
      modules.push(writeModule(folder, name, [FORBID_CODE_GENERATION, ...files]));
    }
    return modules;
  });
}

const folder = Deno.makeTempDirSync({ prefix: "evolvebox_tests_" });
try {
  const flags = ["-A", "--no-check", "--parallel", ROOMY_HEAP, ...Deno.args.slice(firstFlag)];
  const { code } = await new Deno.Command(Deno.execPath(), {
    args: ["test", ...writeModules(folder), ...flags],
    cwd: dirname(TESTS),
  }).spawn().status;
  Deno.exitCode = code;
} finally {
  Deno.removeSync(folder, { recursive: true });
}
