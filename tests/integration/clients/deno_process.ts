import { ok } from "node:assert/strict";
import { fileURLToPath } from "node:url";

/** Runs a command of Deno that must succeed, with this folder's packages. */
export async function deno(command: string, args: string[], env: Record<string, string> = {}) {
  const config = fileURLToPath(new URL("deno.json", import.meta.url));
  const { success, stderr } = await new Deno.Command(Deno.execPath(), {
    args: [command, "--config", config, ...args],
    env,
  }).output();
  ok(success, new TextDecoder().decode(stderr));
}
