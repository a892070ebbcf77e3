import { existsSync } from "node:fs";
import { basename, delimiter, join } from "node:path";
import { emitC } from "../../../src/cli/layout/c.ts";
import { catalogueOf } from "../../../src/cli/layout/catalogue.ts";
import { emitRust } from "../../../src/cli/layout/rust.ts";
import { folderOf } from "../../support/files.ts";

const WASM = "wasm32-unknown-unknown";

export const TARGETS = ["native64", "wasm32"];

/** Runs a program, and gives what it printed. A failure throws with its error output. */
export function run(command, args, cwd) {
  const { success, stdout, stderr } = new Deno.Command(command, { args, cwd }).outputSync();
  const decoder = new TextDecoder();
  if (!success) throw new Error(`${command} failed:\n${decoder.decode(stderr).slice(0, 6000)}`);
  return decoder.decode(stdout);
}

function hasWasmTarget(rustc) {
  return existsSync(run(rustc, ["--print", "target-libdir", "--target", WASM]).trim());
}

/** The first rustc on the PATH may come from rustup, and lack the target that a later one has. */
export const rustcFor = (target) => compilers[target] ??= findRustc(target);

const compilers = {};

function findRustc(target) {
  const candidates = Deno.env.get("PATH").split(delimiter).map((folder) => join(folder, "rustc"))
    .filter(existsSync);
  const found = target === "wasm32" ? candidates.find(hasWasmTarget) : candidates[0];
  if (found !== undefined) return found;
  throw new Error(
    `No rustc on the PATH builds for ${target}. On Debian, install rustc, ` +
      "libstd-rust-dev-wasm32 and lld",
  );
}

export function rustc(folder, target, ...args) {
  const flags = ["--edition", "2021", ...(target === "wasm32" ? ["--target", WASM] : [])];
  return run(rustcFor(target), [...flags, ...args], folder.path);
}

/** Gives a folder with `library` in it, built from the first of these files and the emitted types. */
export function buildLibrary(target, types, sources, ...flags) {
  const files = sources.map((url) => [basename(url), Deno.readFileSync(new URL(url))]);
  const folder = folderOf({
    ...Object.fromEntries(files),
    "types.rs": emit("rust", types, target),
  });
  rustc(
    folder,
    target,
    "--crate-type=cdylib",
    "-Dwarnings",
    ...flags,
    "-o",
    "library",
    files[0][0],
  );
  return folder;
}

export function clangFlags(target) {
  return target === "wasm32" ? ["--target=wasm32", "-ffreestanding", "-nostdlib"] : [];
}

/** What `--emit` prints for a module with these exports. */
export function emit(language, exports, target) {
  const catalogue = catalogueOf(new Map(Object.entries(exports)), target);
  return `${(language === "rust" ? emitRust : emitC)(catalogue)}\n`;
}

export function instantiate(path, imports) {
  return new WebAssembly.Instance(new WebAssembly.Module(Deno.readFileSync(path)), imports).exports;
}
