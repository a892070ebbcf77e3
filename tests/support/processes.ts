import { fileURLToPath } from "node:url";

/**
 * Starts a script that prints a line and then waits for its standard input to close, so that
 * several can be let go at the same moment. `go` gives the JSON that it prints after that.
 */
export async function startPaused(script: URL, args: string[], denoFlags: string[] = []) {
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", "--no-check", ...denoFlags, fileURLToPath(script), ...args],
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  const reader = child.stdout.pipeThrough(new TextDecoderStream()).getReader();
  let text = "";
  async function readUntil(enough: () => boolean) {
    while (!enough()) {
      const { done, value } = await reader.read();
      if (done) return;
      text += value;
    }
  }
  await readUntil(() => text.includes("\n"));

  return {
    kill: () => child.kill("SIGKILL"),
    async go() {
      await child.stdin.close();
      await readUntil(() => false);
      const { success, signal } = await child.status;
      return { signal, result: success ? JSON.parse(text.slice(text.indexOf("\n"))) : undefined };
    },
  };
}
