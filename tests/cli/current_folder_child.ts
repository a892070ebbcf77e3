// Runs command lines, each in a folder of its own. The tests' process cannot change its folder,
// since they run side by side in it.
import process from "node:process";
import { createInterface } from "node:readline";
import { cliWith } from "../support/cli.ts";

for await (const line of createInterface({ input: process.stdin })) {
  const { folder, variables, args } = JSON.parse(line);
  Deno.chdir(folder);
  const result = await cliWith(variables, ...args);
  Deno.chdir(import.meta.dirname);
  console.log(JSON.stringify(result));
}
