// Writes the JavaScript and the type declarations that the npm package ships, into dist/.
import { execFileSync } from "node:child_process";
import { renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const root = join(import.meta.dirname!, "..");
const dist = join(root, "dist");
// Beside dist/, since a rename cannot cross file systems.
const scratch = Deno.makeTempDirSync({ dir: root, prefix: "dist-" });

try {
  const output = ["--output", join(scratch, "package.tgz")];
  // Piped, since it warns of each internal module that has no declarations, and needs none.
  execFileSync(Deno.execPath(), ["pack", "--allow-dirty", "--no-source-maps", ...output], {
    cwd: root,
    stdio: "pipe",
  });
  execFileSync("tar", ["-xzf", "package.tgz"], { cwd: scratch });
  rmSync(dist, { recursive: true, force: true });
  renameSync(join(scratch, "package"), dist);
  for (const twin of ["package.json", "README.md", "LICENSE"]) rmSync(join(dist, twin));
  const bin = '#!/usr/bin/env node\nimport "./src/cli/main.js";\n';
  writeFileSync(join(dist, "bin.js"), bin, { mode: 0o755 });
} finally {
  rmSync(scratch, { recursive: true });
}
