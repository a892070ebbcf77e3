// `deno task test [folders or files] [flags of deno test]`: the tests that need only Deno.
//
// Deno starts a new V8 for each test file, and loading and warming it can cost as much as the
// tests. So files that exercise the same code share one, through a module that imports them all.
import { readdirSync } from "node:fs";
import { basename, dirname, join, resolve, sep } from "node:path";
import { pathToFileURL } from "node:url";
import { FORBID_CODE_GENERATION, RUN_TWICE } from "./support/run_twice.ts";

const TESTS = import.meta.dirname;
// The models make much garbage. The sizes are in MiB.
const ROOMY_HEAP =
  "--v8-flags=--min-semi-space-size=32,--max-semi-space-size=64,--initial-old-space-size=512";

/** The folders that share a V8, slowest first, so that no core waits long for the last. */
const GROUPS = [
  ["migrate", "sqlite", "takeover", "folder", "cli"],
  ["model", "foreign"],
  RUN_TWICE,
];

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

/** Each V8's files, by the name that its tests are shown under. */
function groupsOf(names) {
  const [alone, shared] = [
    names.filter(needsOwnGlobals),
    names.filter((it) => !needsOwnGlobals(it)),
  ];
  const within = (folders) => shared.filter((name) => folders.includes(dirname(name)));
  const twice = within(RUN_TWICE);
  return [
    ...GROUPS.map((folders) => [folders[0], within(folders)]),
    ["other", shared.filter((name) => !GROUPS.flat().includes(dirname(name)))],
    ["without_code_generation", twice.length > 0 ? [FORBID_CODE_GENERATION, ...twice] : []],
    ...alone.map((name) => [basename(name, ".ts"), [name]]),
  ].filter(([, files]) => files.length > 0);
}

function writeModules(folder) {
  // Always in one order: once a test has made `deepEqual` throw, it compares shared objects otherwise.
  const selected = [...new Set(paths.flatMap(testsAt))].sort();
  return groupsOf(selected).map(([name, files], index) => {
    const path = join(folder, `${index}_${name}.ts`);
    const urls = files.map((file) => JSON.stringify(pathToFileURL(resolve(TESTS, file))));
    Deno.writeTextFileSync(path, urls.map((url) => `import ${url};\n`).join(""));
    return path;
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
