// A process that changes the records in the database at its first argument, and kills itself just
// before the write that its last argument counts.
import { DatabaseSync } from "node:sqlite";
import { JOBS } from "./jobs.ts";
import { watched } from "./support.ts";

const [path, job, killAt] = Deno.args;
const real = new DatabaseSync(path);
// A tiny cache spills changed pages into the file long before the commit.
real.exec("PRAGMA cache_size = 2");

let writes = 0;
function count(sql) {
  const isWrite = /^(INSERT|COMMIT|PRAGMA busy_timeout = 0)/.test(sql);
  if (isWrite && ++writes === Number(killAt)) Deno.kill(Deno.pid, "SIGKILL");
}

console.log("ready");
await new Response(Deno.stdin.readable).text();
JOBS[job](watched(real, count));
console.log(JSON.stringify({ writes }));
