import * as core from "./node_modules/@evolvebox/core/dist/mod.js";
import { canGenerateCode, useMemory } from "./program.js";

document.body.textContent = JSON.stringify({
  generates: canGenerateCode(),
  memory: useMemory(core),
});
