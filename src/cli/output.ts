import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";

/** Writes the file of `--out`. It replaces only one that is empty, or has the command's header. */
export function writeOutput(path: string, text: string, header: string): void {
  const old = existsSync(path) ? readFileSync(path, "utf8") : "";
  if (old !== "" && !old.includes(header)) {
    throw new Error(`Cannot write ${path}: it holds something else. Delete it first`);
  }
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, `${text}\n`);
}
