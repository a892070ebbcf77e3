import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { account, connect, freePort, until } from "./server.ts";

function findProgram() {
  const program = [...(Deno.env.get("PATH") ?? "").split(delimiter), "/usr/sbin"]
    .map((folder) => join(folder, "pgbouncer")).find((path) => existsSync(path));
  if (program) return program;
  throw new Error("Cannot find pgbouncer: install it (apt-get install pgbouncer)");
}

/** Starts PgBouncer in transaction mode, on loopback, before the server of this URL. */
export async function startPooler(serverUrl: string, ...settings: string[]) {
  const { port: serverPort, username, password } = new URL(serverUrl);
  const folder = Deno.makeTempDirSync({ prefix: "evolvebox-pgbouncer-" });
  const port = freePort();
  // In turn, so that two transactions of one client seldom get the same session.
  const files = {
    "users.txt": `"${username}" "${password}"\n`,
    "pgbouncer.ini": [
      "[databases]",
      `* = host=127.0.0.1 port=${serverPort}`,
      "[pgbouncer]",
      "listen_addr = 127.0.0.1",
      `listen_port = ${port}`,
      "unix_socket_dir =",
      "auth_type = scram-sha-256",
      "auth_file = users.txt",
      "pool_mode = transaction",
      "server_round_robin = 1",
      "default_pool_size = 4",
      "server_idle_timeout = 5",
      ...settings,
    ].join("\n"),
  };
  const user = account();
  for (const [name, text] of Object.entries(files)) {
    Deno.writeTextFileSync(join(folder, name), text);
  }
  for (const name of user ? ["", ...Object.keys(files)] : []) {
    Deno.chownSync(join(folder, name), user!.uid, user!.gid);
  }
  const process = new Deno.Command(findProgram(), {
    args: ["pgbouncer.ini"],
    cwd: folder,
    stdout: "null",
    stderr: "piped",
    ...user,
  }).spawn();
  const log = new Response(process.stderr).text();
  let running = true;
  const ended = process.status.then(() => running = false);
  const through = (url: string) => Object.assign(new URL(url), { port }).href;
  async function stop() {
    if (running) process.kill("SIGKILL");
    await Promise.all([ended, log]);
    Deno.removeSync(folder, { recursive: true });
  }

  await until(() =>
    connect(through(serverUrl)).then((client) => client.end()).then(() => true, () => !running)
  );
  if (running) return { stop, through };
  await stop();
  throw new Error(`pgbouncer failed: ${await log}`);
}
