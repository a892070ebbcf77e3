import { fileURLToPath } from "node:url";
import { folderOf } from "../../support/files.ts";
import { cliWith } from "../../support/cli.ts";
import { deno } from "./deno_process.ts";

Deno.test("each client's own types fit, and what new --ts writes is well typed", async () => {
  using folder = folderOf();
  const paths = [fileURLToPath(new URL("typed.ts", import.meta.url))];
  for (const DATABASE_URL of ["app.db", "postgres://"]) {
    paths.push((await cliWith({ DATABASE_URL }, "new", "a", folder.path, "--ts")).out);
  }
  await deno("check", paths);
});
