import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import pg from "pg";

const DEBIAN = "/usr/lib/postgresql";

function findPrograms() {
  const versions = existsSync(DEBIAN) ? [...Deno.readDirSync(DEBIAN)].map(({ name }) => name) : [];
  const folder = [
    ...versions.sort((a, b) => Number(b) - Number(a)).map((name) => join(DEBIAN, name, "bin")),
    ...(Deno.env.get("PATH") ?? "").split(delimiter),
  ].find((folder) => ["initdb", "postgres"].every((name) => existsSync(join(folder, name))));
  if (folder) return folder;
  throw new Error(
    "Cannot find initdb and postgres: install PostgreSQL (apt-get install postgresql)",
  );
}

/** PostgreSQL refuses to run as root. */
export function account() {
  const NOBODY = 65534;
  return Deno.uid() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined;
}

export function freePort() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

/** Starts a server of its own, in a temporary folder, on loopback. */
export async function startServer() {
  const programs = findPrograms();
  const folder = Deno.makeTempDirSync({ prefix: "evolvebox-postgres-" });
  const user = account();
  const password = crypto.randomUUID();
  Deno.writeTextFileSync(join(folder, "password"), password);
  if (user) {
    for (const path of [folder, join(folder, "password")]) {
      Deno.chownSync(path, user.uid, user.gid);
    }
  }
  const command = (name: string, args: string) =>
    new Deno.Command(join(programs, name), {
      args: args.split(" "),
      cwd: folder,
      stdout: "null",
      stderr: "piped",
      ...user,
    }).spawn();

  const init = command(
    "initdb",
    "-D data -U test -E UTF8 --no-locale --no-sync -A scram-sha-256 --pwfile=password",
  );
  const initLog = await new Response(init.stderr).text();
  if (!(await init.status).success) {
    Deno.removeSync(folder, { recursive: true });
    throw new Error(`initdb failed: ${initLog}`);
  }

  const port = freePort();
  const server = command(
    "postgres",
    `-D data -h 127.0.0.1 -p ${port} -F -c unix_socket_directories=`,
  );
  const log = new Response(server.stderr).text();
  let running = true;
  const ended = server.status.then(() => running = false);
  const urlOf = (database: string) => `postgres://test:${password}@127.0.0.1:${port}/${database}`;
  async function stop() {
    if (running) server.kill("SIGQUIT");
    await Promise.all([ended, log]);
    Deno.removeSync(folder, { recursive: true });
  }
  async function administer(sql: string) {
    await using client = await connect(urlOf("postgres"));
    await client.query(sql);
  }

  try {
    await until(() => administer("SELECT 1").then(() => true, () => !running));
    if (!running) throw new Error(`postgres failed: ${await log}`);
  } catch (error) {
    await stop();
    throw error;
  }
  let databases = 0;
  return {
    stop,
    /** The URL of a new, empty database. */
    async createDatabase() {
      const name = `test_${++databases}`;
      await administer(`CREATE DATABASE ${name}`);
      return urlOf(name);
    },
  };
}

/** What `pg_dump` prints of a database: by default, its schema. */
export async function dump(url: string, args = ["-s"]) {
  const program = join(findPrograms(), "pg_dump");
  const { success, stdout, stderr } = await new Deno.Command(program, { args: [...args, url] })
    .output();
  if (!success) throw new Error(`pg_dump failed: ${new TextDecoder().decode(stderr)}`);
  return new TextDecoder().decode(stdout);
}

/** A client that ends with its `await using` scope. */
export async function connect(connectionString: string) {
  const client = new pg.Client({ connectionString });
  await client.connect();
  return Object.assign(client, { [Symbol.asyncDispose]: () => client.end() });
}

/** Polls for a condition that another process brings about. */
export async function until(condition: () => Promise<boolean>) {
  for (let attempt = 0; attempt < 1200; attempt++) {
    if (await condition()) return;
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
  throw new Error(`Gave up waiting for ${condition}`);
}
