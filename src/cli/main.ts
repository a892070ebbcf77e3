/**
 * The `evolvebox` command. Running this module runs it; `--help` lists what it does.
 *
 * @module
 */

import process from "node:process";
import { runCli } from "./run.ts";

process.exitCode = await runCli(process.argv.slice(2), console);
