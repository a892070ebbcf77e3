import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import type { Target } from "../../../layout/target.ts";
import { type Invocation, UsageError } from "../../command.ts";

/** An object file, or what the compiler said against the source. */
export type Compiled = { readonly object: Uint8Array } | { readonly errors: string };

/** Splits at spaces outside quotes. No shell is involved, so nothing else has a meaning. */
function wordsOf(text = ""): string[] {
  const words = text.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? [];
  return words.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, "$1$2"));
}

const isFile = (path: string) => statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;

/** A file, or else a name for the compiler to look up, which it must not take for an option. */
function headerArgument(header: string): string {
  if (isFile(header)) return resolve(header);
  if (/^\w[\w./+-]*$/.test(header)) return header;
  throw new Error(`Cannot read the header ${JSON.stringify(header)}: there is no such file`);
}

/** The user's C compiler, with their headers included before any source. */
export class Compiler {
  /** The command, for messages. */
  readonly name: string;
  readonly headers: readonly string[];
  readonly #program: string;
  readonly #arguments: string[];

  constructor(headers: string, target: Target, variable: Invocation["variable"], command?: string) {
    const [CC, CPPFLAGS, CFLAGS] = ["CC", "CPPFLAGS", "CFLAGS"].map(variable);
    const words = wordsOf(command ?? (target === "wasm32" ? "clang --target=wasm32" : CC || "cc"));
    if (words.length === 0) {
      throw new UsageError(
        "Cannot run the C compiler: its name is blank. Name one, as in --cc gcc",
      );
    }
    words.push(...wordsOf(CPPFLAGS), ...wordsOf(CFLAGS));
    this.name = words.join(" ");
    this.headers = isFile(headers) ? [headers] : headers.split(",").map((each) => each.trim());
    this.#program = words[0];
    this.#arguments = [
      ...words.slice(1),
      ...this.headers.flatMap((header) => ["-include", headerArgument(header)]),
      // With link-time optimisation, an object file holds no data.
      ...["-w", "-fno-lto", "-c"],
    ];
  }

  /** Compiles without linking or running, so the target may be another machine. */
  compile(source: string): Compiled {
    const folder = mkdtempSync(join(tmpdir(), "evolvebox-"));
    try {
      const [input, output] = [join(folder, "probes.c"), join(folder, "probes.o")];
      writeFileSync(input, source);
      const args = [...this.#arguments, input, "-o", output];
      const { error, status, stderr } = spawnSync(this.#program, args, {
        encoding: "utf8",
        maxBuffer: 2 ** 30,
      });
      if (error !== undefined) throw this.#failure(error);
      // All that Deno says of a folder, or of a file that is not executable.
      if (status === undefined) throw this.#failure(new Error("it cannot be started"));
      if (status === 0 && isFile(output)) return { object: readFileSync(output) };
      // Clang stops after twenty errors, and GCC does not know the option that lifts its limit.
      if (stderr.includes("-ferror-limit=")) this.#arguments.push("-ferror-limit=0");
      return { errors: stderr };
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  }

  #failure(cause: Error & { code?: string }): Error {
    const reason = cause.code === "ENOENT" ? "there is no such program" : cause.message;
    return new Error(
      `Cannot run the C compiler ${this.#program}: ${reason}. Install GCC or Clang, or name one ` +
        "with --cc",
      { cause },
    );
  }
}
