import { existsSync } from "node:fs";
import { extname, join } from "node:path";

const HEADERS = {
  "cache-control": "no-store",
  // These two allow shared memory.
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-embedder-policy": "require-corp",
};
const TYPES = { ".js": "text/javascript", ".wasm": "application/wasm" };
const FLAGS = [
  "--headless",
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
  // Chromium will not start as root with its sandbox.
  ...Deno.uid() === 0 ? ["--no-sandbox"] : [],
];
const PATIENCE = 120_000;

/**
 * Serves a folder as one origin, whose page runs `script` under a content security policy. `load`
 * starts headless Chromium on the folder's own profile, and gives what the page posts to /report.
 */
export function serveSite(folder, script, policy) {
  let report;
  const respond = (body, type) =>
    new Response(body, {
      headers: { ...HEADERS, "content-security-policy": policy, "content-type": type },
    });
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    const { pathname } = new URL(request.url);
    const path = join(folder, pathname), type = TYPES[extname(pathname)];
    if (pathname === "/") {
      return respond(`<!doctype html><script type="module" src="${script}"></script>`, "text/html");
    }
    if (type && existsSync(path)) return respond(await Deno.readFile(path), type);
    if (pathname === "/report") report.resolve(await request.json());
    return new Response(null, { status: pathname === "/report" ? 204 : 404 });
  });

  async function load() {
    report = Promise.withResolvers();
    const profile = `--user-data-dir=${join(folder, "profile")}`;
    const browser = new Deno.Command(Deno.env.get("CHROMIUM") ?? "chromium", {
      args: [...FLAGS, profile, "--enable-logging=stderr", `http://127.0.0.1:${server.addr.port}/`],
      stdout: "null",
      stderr: "piped",
    }).spawn();
    const timer = setTimeout(() => browser.kill(), PATIENCE);
    const ended = browser.output();
    const result = await Promise.race([report.promise, ended.then(() => undefined)]);
    clearTimeout(timer);
    if (result !== undefined) browser.kill("SIGINT");
    const { stderr } = await ended;
    if (result !== undefined) return result;
    throw new Error(`The page reported nothing:\n${new TextDecoder().decode(stderr)}`);
  }
  return { load, [Symbol.asyncDispose]: () => server.shutdown() };
}
