import { cpSync } from "node:fs";
import { pathToFileURL } from "node:url";

type Cases =
  & typeof import("./warm.ts")
  & Pick<typeof import("./cases/evolve_fields.ts"), "addingField">
  & Pick<typeof import("./cases/evolve_slice.ts"), "evolving">
  & Pick<typeof import("./cases/fields.ts"), "acrossBoxedSlice">;

/**
 * Some cases, over a warm copy of the library that has been refused code generation. A copy, so
 * that both kinds can take turns in one process.
 */
export async function withoutCodeGeneration(): Promise<Cases> {
  const folder = Deno.makeTempDirSync();
  const modules = [];
  try {
    for (const name of ["mod.ts", "src", "bench"]) {
      cpSync(`${import.meta.dirname}/../${name}`, `${folder}/${name}`, { recursive: true });
    }
    for (const name of ["warm", "cases/evolve_fields", "cases/evolve_slice", "cases/fields"]) {
      modules.push(await import(pathToFileURL(`${folder}/bench/${name}.ts`).href));
    }
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
  const cases: Cases = Object.assign({}, ...modules);
  // As a content security policy would. The library asks once, at its first use.
  const { Function } = globalThis;
  Reflect.set(globalThis, "Function", undefined);
  cases.warmWithOtherTypes();
  Reflect.set(globalThis, "Function", Function);
  return cases;
}
