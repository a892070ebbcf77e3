import type { Buffer } from "node:buffer";
import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import type { Target } from "../../../layout/target.ts";
import { type Invocation, UsageError } from "../../command.ts";

/** What one run of the compiler gave. */
export interface Compiled {
  /** The file that it wrote, if it succeeded. */
  readonly output?: Buffer;
  readonly printed: Buffer;
  readonly errors: string;
}

const LINES_OF_ERRORS = 12;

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

/** The words that start the user's compiler. `usual` is the one to use if they named none. */
export function commandOf(target: Target, given: Invocation, usual = "cc"): string[] {
  const [CC, CPPFLAGS, CFLAGS] = ["CC", "CPPFLAGS", "CFLAGS"].map(given.variable);
  const forTarget = target === "wasm32" ? "clang --target=wasm32" : CC || usual;
  const words = wordsOf(given.values.cc ?? forTarget);
  if (words.length === 0) throw new UsageError("Cannot run the C compiler: its name is blank");
  return [...words, ...wordsOf(CPPFLAGS), ...wordsOf(CFLAGS)];
}

/** A C compiler, and the headers that it includes before any source. */
export class Compiler {
  /** The command, for messages. */
  readonly name: string;
  readonly headers: readonly string[];
  /** Each header's full path, or else its name for the compiler to look up. */
  readonly included: readonly string[];
  readonly #command: string[];

  constructor(headers: string, command: readonly string[]) {
    this.name = command.join(" ");
    this.headers = isFile(headers) ? [headers] : headers.split(",").map((each) => each.trim());
    this.included = this.headers.map(headerArgument);
    this.#command = [...command];
  }

  /** Runs it on a source that follows the headers. */
  compile(source: string, ...flags: string[]): Compiled {
    const includes = this.included.flatMap((it) => ["-include", it]);
    return this.run("source.c", source, ...includes, ...flags);
  }

  /** Runs it on one file alone, whose name tells the compiler what it holds. */
  run(name: string, source: string | Uint8Array, ...flags: string[]): Compiled {
    const folder = mkdtempSync(join(tmpdir(), "evolvebox-"));
    try {
      const [input, output] = [join(folder, name), join(folder, "output")];
      writeFileSync(input, source);
      const [program, ...args] = [...this.#command, ...flags, input, "-o", output];
      const { error, status, stdout, stderr } = spawnSync(program, args, { maxBuffer: 2 ** 31 });
      if (error !== undefined) throw this.#cannotStart(error);
      // All that Deno says of a folder, or of a file that is not executable.
      if (status === undefined) throw this.#cannotStart(new Error("it cannot be started"));
      const errors = stderr.toString();
      // Clang stops after twenty errors, and GCC does not know the option that lifts its limit.
      if (errors.includes("-ferror-limit=")) this.#command.push("-ferror-limit=0");
      const isWritten = status === 0 && isFile(output);
      return { output: isWritten ? readFileSync(output) : undefined, printed: stdout, errors };
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  }

  /** The error for headers that do not compile. */
  failure({ errors }: Compiled): Error {
    const first = errors.trim().split("\n").slice(0, LINES_OF_ERRORS).join("\n");
    return new Error(
      `Cannot compile ${this.headers.join(", ")} with ${this.name}:\n${first}\n` +
        `Give it flags as in --cc "${this.#command[0]} -I include -D NAME", and list first any ` +
        "header that must come first, as in stdio.h,jpeglib.h",
    );
  }

  #cannotStart(cause: Error & { code?: string }): Error {
    const [program] = this.#command;
    const reason = cause.code === "ENOENT" ? "there is no such program" : cause.message;
    const wanted = program.includes("clang") ? "Clang" : "GCC or Clang";
    return new Error(
      `Cannot run the C compiler ${program}: ${reason}. Install ${wanted}, or name one with --cc`,
      { cause },
    );
  }
}
