import { fileURLToPath } from "node:url";
import { folderOf } from "../../migrate/support.ts";
import { cliWith } from "../../cli/support.ts";
import { deno } from "./deno_process.ts";

Deno.test("each client's own types fit, and reach a function", async () => {
  await deno("check", [fileURLToPath(new URL("typed.ts", import.meta.url))]);
});

Deno.test("what new --ts writes is well typed", async () => {
  using folder = folderOf();
  const paths = [];
  for (const DATABASE_URL of ["app.db", "postgres://"]) {
    paths.push((await cliWith({ DATABASE_URL }, "new", "a", folder.path, "--ts")).out);
  }
  await deno("check", paths);
});
