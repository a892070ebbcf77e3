import { ok } from "node:assert/strict";
import { folderOf } from "../../support/files.ts";
import { readdirSync } from "node:fs";
import { CONFIG } from "./contest.ts";

const ROOT = new URL("../../../", import.meta.url);

/** The code blocks that the root's tests ignore, because they need one of the clients. */
function examplesIn(paths: string[]) {
  const files = paths.flatMap((path) =>
    path.endsWith(".md")
      ? [path]
      : readdirSync(new URL(path, ROOT), { recursive: true, encoding: "utf8" })
        // Cloudflare's examples need its runtime.
        .filter((name) => name.endsWith(".ts") && !name.includes("cloudflare"))
        .map((name) => `${path}/${name}`)
  );
  return files.flatMap((file) => {
    const text = Deno.readTextFileSync(new URL(file, ROOT)).replace(/^ \* ?/gm, "");
    return [...text.matchAll(/^```ts ignore\n(.*?)^```/gms)]
      .map(([, code], at) => [`${file.replaceAll("/", "_")}_${at + 1}.ts`, code]);
  });
}

/** Type-checks and runs them in one process, each with a new database and a new folder. */
export async function runExamples(paths: string[], createDatabase: () => Promise<string>) {
  const examples = examplesIn(paths);
  ok(examples.length >= 6);
  let main = "";
  for (const [name] of examples) {
    main += `Deno.env.set("DATABASE_URL", ${JSON.stringify(await createDatabase())});
      Deno.chdir(Deno.makeTempDirSync({ dir: import.meta.dirname }));
      await import("./${name}");\n`;
  }
  using folder = folderOf({ ...Object.fromEntries(examples), "main.ts": main });
  const { success, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", "--check", ...CONFIG, folder.file("main.ts")],
  }).output();
  ok(success, new TextDecoder().decode(stderr));
}
