import * as core from "./node_modules/@evolvebox/core/dist/mod.js";
import { canGenerateCode, useMemory } from "./program.js";

let report;
try {
  report = { generates: canGenerateCode(), memory: useMemory(core) };
} catch (error) {
  report = { error: String(error) };
}
await fetch("/report", { method: "POST", body: JSON.stringify(report) });
