import process from "node:process";
import type { Output } from "./run.ts";

/** The process's output. `log` resolves once the line is written, to false if it could not be. */
export function standardOutput(): Output {
  process.stdout.once("error", (error: Error & { code?: string }) => {
    process.stdout.on("error", () => {});
    // A reader such as `head` may leave early, which must not interrupt a migration.
    if (error.code === "EPIPE") return;
    console.error(`error: Cannot write to standard output: ${error.message}`);
    process.on("exit", () => process.exitCode ||= 1);
  });
  return {
    log: (line) =>
      new Promise<boolean>((resolve) =>
        process.stdout.write(`${line}\n`, (error) => resolve(!error))
      ),
    error: (line) => console.error(line),
  };
}
