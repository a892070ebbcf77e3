/** Runs a program, and gives what it printed. A failure throws with its error output. */
async function run(command, args) {
  const env = { RUSTC_BOOTSTRAP: "1" };
  const { success, stdout, stderr } = await new Deno.Command(command, { args, env }).output();
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  if (!success) throw new Error(`${command} failed:\n${decoder.decode(stderr).slice(0, 6000)}`);
  return decoder.decode(stdout);
}

async function compile(source, flags, readOutput) {
  const folder = await Deno.makeTempDir({ prefix: "evolvebox_rust_" });
  try {
    const [input, output] = [`${folder}/main.rs`, `${folder}/main`];
    await Deno.writeTextFile(input, source);
    await run("rustc", ["--edition", "2021", "--cap-lints=allow", ...flags, "-o", output, input]);
    return await readOutput(output);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

/** Unoptimised, because an optimiser may remove allocations. */
export function compileAndRun(source) {
  const flags = ["opt-level=0", "codegen-units=1", "debug-assertions=off", "strip=symbols"];
  return compile(source, flags.map((flag) => `-C${flag}`), (binary) => run(binary, []));
}

export function compileToIr(source, triple) {
  const flags = ["--crate-type", "lib", "--target", triple, "--emit", "llvm-ir"];
  return compile(source, flags, Deno.readTextFile);
}

export async function rustcVersion() {
  return (await run("rustc", ["--version"])).trim();
}
