import { deepEqual, equal } from "node:assert/strict";
import { startPaused } from "../../support/processes.ts";
import { fileURLToPath } from "node:url";

export const CONFIG = ["--config", fileURLToPath(new URL("deno.json", import.meta.url))];

function start(url: string, job: string) {
  return startPaused(new URL("contender.ts", import.meta.url), [url, job], CONFIG);
}

/** Lets processes go at one moment, and expects each entry to be applied by exactly one. */
export async function race(url: string, processes: number) {
  const contenders = await Promise.all(Array.from({ length: processes }, () => start(url, "race")));
  const ends = await Promise.all(contenders.map(({ go }) => go()));
  deepEqual(ends.flatMap(({ result }) => result).sort(), [0, 1, 2, 3, 4]);
}

/** Runs a process that is killed after its first two entries. */
export async function dieHalfWay(url: string) {
  equal((await (await start(url, "die")).go()).signal, "SIGKILL");
}
