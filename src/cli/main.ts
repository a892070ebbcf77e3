/**
 * The `evolvebox` command. Running this module runs it; `--help` lists what it does.
 *
 * @module
 */

import process from "node:process";
import { watchProcess } from "./interruptions.ts";
import { runCli } from "./run.ts";
import { standardOutput } from "./standard_output.ts";

const args = process.argv.slice(2);
// Standard output is then for a program, so what a user's module prints must not go there.
if (args.includes("--json") || args[0] === "bundle") console.log = console.info = console.error;

process.exitCode = await runCli(args, standardOutput(), (name) => process.env[name], watchProcess);
