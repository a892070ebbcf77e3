import { statSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { StageList } from "../../box/stages.ts";
import { Descriptor } from "../../codec/descriptor.ts";

/** Each exported type or list of stages, by its exported name. */
export type ExportedTypes = ReadonlyMap<string, Descriptor | StageList>;

function isFromAnotherCopy(value: unknown): boolean {
  const { recipe, codec, types } = Object(value);
  return (typeof codec === "function" && typeof recipe?.form === "string") ||
    (Array.isArray(types) && types.some(isFromAnotherCopy));
}

async function importFile(path: string): Promise<Record<string, unknown>> {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) {
    throw new Error(`Cannot load ${path}: there is no such file`);
  }
  try {
    return await import(pathToFileURL(path).href);
  } catch (cause) {
    const { message = String(cause), code } = Object(cause);
    const hint = code === "ERR_UNKNOWN_FILE_EXTENSION" ? ". Compile it to JavaScript first" : "";
    throw new Error(`Cannot load ${path}: ${message}${hint}`, { cause });
  }
}

/** Runs a module, and gives the types among its exports. */
export async function loadTypes(path: string): Promise<ExportedTypes> {
  const found = new Map<string, Descriptor | StageList>();
  for (const [name, value] of Object.entries(await importFile(path))) {
    // What stands only as a field is shown where it is used.
    if (value instanceof Descriptor && value.recipe.field !== undefined) continue;
    if (value instanceof Descriptor || value instanceof StageList) found.set(name, value);
    else if (isFromAnotherCopy(value)) {
      throw new Error(
        `Cannot read ${name} in ${path}: it was made by another copy of evolvebox. ` +
          "Run the command from the copy that the module imports",
      );
    }
  }
  if (found.size > 0) return found;
  throw new Error(`Cannot find a type in ${path}: export something made by t or stages()`);
}
