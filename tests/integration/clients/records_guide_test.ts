// The guide's blocks are one program on a real data set, which comes from npm.
import assert from "node:assert/strict";
import { cli } from "../../support/cli.ts";
import { folderOf } from "../../support/files.ts";

const GUIDE = Deno.readTextFileSync(new URL("../../../docs/stored-records.md", import.meta.url));
const blocks = (language) =>
  Array.from(GUIDE.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "gs")), ([, it]) => it);

Deno.test("the guide to stored records prints what it shows", async () => {
  using folder = folderOf({ "cities.ts": blocks("ts ignore").join("") });
  const { stdout } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", "--config", `${import.meta.dirname}/deno.json`, "cities.ts"],
    cwd: folder.path,
    stderr: "inherit",
  }).output();
  assert.equal(new TextDecoder().decode(stdout), blocks("output").join(""));
  const { out } = await cli("records", folder.file("cities.db"), "cities", "--csv");
  assert.deepEqual(out.split("\n", 3), blocks("console")[0].split("\n").slice(1, 4));
});
