/**
 * The `evolvebox` command. Running this module runs it; `--help` lists what it does.
 *
 * @module
 */

import process from "node:process";
import { runCli } from "./run.ts";

const args = process.argv.slice(2);
// Standard output is then for a program, so what a user's module prints must not go there.
if (args.includes("--json") || args[0] === "bundle") console.log = console.info = console.error;

let isWritable = true;
process.stdout.on("error", onWriteError);

function onWriteError(error: unknown): void {
  const { code, message } = Object(error);
  // A reader such as `head` may leave early, which must not interrupt a migration.
  if (isWritable && code !== "EPIPE") {
    console.error(`error: Cannot write to standard output: ${message}`);
    process.on("exit", () => process.exitCode ||= 1);
  }
  isWritable = false;
}

function log(line: string): boolean | Promise<boolean> {
  return isWritable && new Promise((resolve) => {
    try {
      process.stdout.write(`${line}\n`, (error) => resolve(!error));
    } catch (error) {
      // Deno throws for a file, such as one on a full disk.
      onWriteError(error);
      resolve(false);
    }
  });
}

/**
 * A user's module can end the process in the middle of a command: by `process.exit(0)`, which would
 * pass for success, or by a promise that nothing awaits, whose failure prints only a stack.
 */
function watchProcess(report: (error: Error) => void): () => void {
  function fail(reason: string): void {
    stop();
    report(new Error(`Cannot finish: ${reason}. What was not committed is rolled back`));
    process.exit(1);
  }
  const onExit = () =>
    fail("a module ended the process, or waits for ever. Have it return, or throw");
  const onRejection = (cause: unknown) => {
    const message = Object(cause).message ?? cause;
    fail(`a promise that nothing awaits failed (${message}). Await every query of a migration`);
  };
  const stop = () => void process.off("exit", onExit).off("unhandledRejection", onRejection);
  process.on("exit", onExit).on("unhandledRejection", onRejection);
  return stop;
}

const output = { log, error: console.error };
process.exitCode = await runCli(args, output, (name) => process.env[name], watchProcess);
