// The project's tests, a file at a time, and how to run one in a copy of the project.
import { existsSync, readdirSync } from "node:fs";
import { dirname } from "node:path";
import { FORBID_CODE_GENERATION, RUN_TWICE } from "../support/run_twice.ts";

/** These read the text of src/, so they would object to a mutant that changes nothing. */
const READ_THE_SOURCE = ["tests/structure_test.ts"];
/** Every test of such a file runs on generated input. */
const PROPERTY_FILE = /^tests\/model\/|(model|split|c_layouts|by_value)_test\.ts$/;
/** In any other file: fast-check's own report, or a test that hands its sample to a compiler. */
const PROPERTY_FAILURE = /Property failed after \d+ tests|random types .* \.\.\. FAILED/;

/** The integration tests that are slow to no purpose for any other code. */
const INTEGRATION = {
  async: /^src\/migrate\/(postgres\/|sqlite\/(clients|deferred)|migrate|open|takeover\/cat|core\/)/,
  clients:
    /^src\/(migrate\/\w+\/clients\/|migrate\/open|cli\/(database|squash|schema)|records\/store\/)/,
  tools: /^src\/migrate\/takeover\//,
  foreign: /^src\/(cli\/(layout|bindgen)|ffi\/|\w+\/wasm_)/,
  drivers: /^src\/(migrate\/sqlite\/(cloudflare|clients)\/|records\/store\/session)/,
};

function filesIn(root, folder) {
  return readdirSync(`${root}/${folder}`, { recursive: true })
    .map((name) => `${folder}/${name}`).sort();
}

function testSuite(root, file) {
  const config = `${dirname(file)}/deno.json`;
  const text = Deno.readTextFileSync(`${root}/${file}`);
  const isProperty = PROPERTY_FILE.test(file);
  const hasProperty = isProperty ||
    /fc\.(assert|sample)|support\/property/.test(text);
  const args = existsSync(`${root}/${config}`) ? ["--config", config] : [];
  // In a file of both sorts, an example that fails first must not hide the property.
  if (isProperty || !hasProperty) args.push("--fail-fast");
  const spawns = /Deno\.Command|cliIn\(/.test(text);
  return { file, args, isProperty, hasProperty, spawns, hasOwnGlobals: /watchFunction/.test(text) };
}

/** What `deno task test` runs. */
export function defaultSuites(root) {
  return filesIn(root, "tests").filter((file) =>
    file.endsWith("_test.ts") && !file.startsWith("tests/integration/") &&
    !READ_THE_SOURCE.includes(file)
  ).flatMap((file) => {
    const suite = testSuite(root, file);
    const again = { ...suite, args: [...suite.args, `--preload=${FORBID_CODE_GENERATION}`] };
    return RUN_TWICE.includes(file.split("/")[1]) && !suite.hasOwnGlobals
      ? [suite, again]
      : [suite];
  });
}

/** The integration tests. Each one `serves` some of the source files. */
export function integrationSuites(root) {
  return Object.entries(INTEGRATION).flatMap(([folder, serves]) =>
    filesIn(root, `tests/integration/${folder}`).filter((file) => file.endsWith("_test.ts"))
      .map((file) => ({ ...testSuite(root, file), serves }))
  );
}

// The limit is on processor time, so that a loaded machine does not pass for an endless loop.
// The clock only ends a run that waits for ever.
const SCRIPT = `ulimit -t "$0"; timeout -s KILL 420 deno test -A --no-check "$@"; code=$?
times; exit $code`;

/** Runs one suite with the `deno` on the PATH. */
export async function runSuite(root, suite, seconds = 600) {
  const { code, stdout, stderr } = await new Deno.Command("sh", {
    args: ["-c", SCRIPT, String(Math.ceil(seconds)), ...suite.args, suite.file],
    cwd: root,
    // A mutant that loses a server's address must not find some other server by default.
    env: { NO_COLOR: "1", EVOLVEBOX_NO_SHRINK: "1", PGHOST: root },
    stdin: "null",
  }).output();
  const [printed, errors] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  const spent = [...printed.trimEnd().split("\n").at(-1).matchAll(/(\d+)m([\d.]+)s/g)]
    .reduce((sum, [, minutes, seconds]) => sum + 60 * minutes + Number(seconds), 0);
  const [, test] = printed.match(/^\s*(.*) \.\.\. FAILED/m) ?? [];
  return {
    passed: code === 0,
    seconds: spent,
    byProperty: suite.isProperty || PROPERTY_FAILURE.test(printed),
    reason: test ?? (code > 128 ? "a crash, or out of time" : "an error outside any test"),
    output: printed + errors,
  };
}
