import { join } from "node:path";
import { run } from "./projects.ts";

const HEADERS = {
  "content-security-policy": "default-src 'self'",
  // These two allow shared memory.
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-embedder-policy": "require-corp",
};

async function respond(project, request) {
  const { pathname } = new URL(request.url);
  if (pathname === "/") {
    const page = '<!doctype html><body></body><script type="module" src="page.js"></script>';
    return new Response(page, { headers: { ...HEADERS, "content-type": "text/html" } });
  }
  if (!pathname.endsWith(".js")) return new Response(null, { status: 404 });
  const script = await Deno.readFile(join(project, pathname));
  return new Response(script, { headers: { ...HEADERS, "content-type": "text/javascript" } });
}

/** Loads the project's page in headless Chromium, and returns the text of its body. */
export async function pageText(project) {
  await using server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    (request) => respond(project, request),
  );
  const flags = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    `--user-data-dir=${join(project, "profile")}`,
    // Chromium will not start as root with its sandbox.
    ...Deno.uid() === 0 ? ["--no-sandbox"] : [],
  ];
  const browser = Deno.env.get("CHROMIUM") ?? "chromium";
  const dom = await run(
    project,
    browser,
    ...flags,
    "--dump-dom",
    `http://127.0.0.1:${server.addr.port}/`,
  );
  return /<body>([^<]*)/.exec(dom)[1];
}
