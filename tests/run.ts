// `deno task test`: runs every test that needs only Deno. Arguments go to `deno test`.
//
// Deno starts a new V8 for each test file, and loading and warming it can cost as much as the
// tests. So the files of a folder share one, through a module that imports them all.
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
// The models make much short-lived garbage.
const YOUNG_HEAP = "--v8-flags=--min-semi-space-size=32,--max-semi-space-size=64";

// Backwards, the slow folders come early, and no core waits for the last one.
const files = readdirSync(join(ROOT, "tests"), { recursive: true })
  .filter((name) => name.endsWith("_test.ts") && !name.startsWith("integration"))
  .map((name) => join("tests", name)).sort().reverse();

/** Such a file replaces `Function` before the library loads. */
const needsOwnGlobals = (file) =>
  /watchFunction|globalThis\.Function/.test(Deno.readTextFileSync(join(ROOT, file)));

function writeModules(folder) {
  const groups = Map.groupBy(files, (file) => needsOwnGlobals(file) ? file : dirname(file));
  return [...groups].map(([name, members]) => {
    const path = join(folder, `${name.replace(/\.ts$/, "").replace(/\W/g, ".")}.ts`);
    const urls = members.map((file) => JSON.stringify(pathToFileURL(join(ROOT, file))));
    Deno.writeTextFileSync(path, urls.map((url) => `import ${url};\n`).join(""));
    return path;
  });
}

const folder = Deno.makeTempDirSync({ prefix: "evolvebox_tests_" });
try {
  const { code } = await new Deno.Command(Deno.execPath(), {
    args: [
      "test",
      "-A",
      "--no-check",
      "--parallel",
      YOUNG_HEAP,
      ...writeModules(folder),
      ...Deno.args,
    ],
    cwd: ROOT,
  }).spawn().status;
  Deno.exitCode = code;
} finally {
  Deno.removeSync(folder, { recursive: true });
}
