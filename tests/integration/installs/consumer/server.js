import process from "node:process";
import * as core from "@evolvebox/core";
import * as folder from "@evolvebox/core/folder";
import { canGenerateCode, useMemory, useMigrations } from "./program.js";

const sqlite = await import(process.argv[2]);
const Database = sqlite.DatabaseSync ?? sqlite.Database ?? sqlite.default;
const migrations = useMigrations(core, folder, new Database(":memory:"));
console.log(JSON.stringify({ generates: canGenerateCode(), memory: useMemory(core), migrations }));
