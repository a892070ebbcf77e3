import { ok } from "node:assert/strict";
import { readdirSync } from "node:fs";
import { folderOf } from "../../migrate/support.ts";
import { CONFIG } from "./contest.ts";

const ROOT = new URL("../../../", import.meta.url);

/** The code blocks that the root's tests ignore, because they need one of the clients. */
export function examplesIn(...paths: string[]) {
  const files = paths.flatMap((path) =>
    path.endsWith(".md")
      ? [path]
      : readdirSync(new URL(path, ROOT), { recursive: true, encoding: "utf8" })
        .filter((name) => name.endsWith(".ts")).map((name) => `${path}/${name}`)
  );
  return files.flatMap((file) => {
    const text = Deno.readTextFileSync(new URL(file, ROOT)).replace(/^ \* ?/gm, "");
    return [...text.matchAll(/^```ts ignore\n(.*?)^```/gms)]
      .map(([, code], at) => ({ place: `${file}, example ${at + 1}`, code }));
  });
}

/** Type-checks and runs an example in a folder of its own. */
export async function runExample(code: string, databaseUrl: string) {
  using folder = folderOf({ "example.ts": code });
  const { success, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", "--check", ...CONFIG, "example.ts"],
    cwd: folder.path,
    env: { DATABASE_URL: databaseUrl },
  }).output();
  ok(success, new TextDecoder().decode(stderr));
}
