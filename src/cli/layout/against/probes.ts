import { Buffer } from "node:buffer";
import type { Compiler } from "./compiler.ts";

interface Probe {
  readonly type: string;
  readonly initializer: string;
  answer(bytes: Buffer | undefined): void;
  fail(error: unknown): void;
}

const FILE = "evolvebox-probe";
const MARK = "evolvebox-probe:";
// Nothing is linked or run, so the target may be another machine. With link-time optimisation, an
// object file would hold no data.
const FLAGS = ["-c", "-w", "-fno-lto"];
/**
 * Any mention of a probe's line is its refusal, since an error inside a macro reaches the probe only
 * as a note. GCC puts its hints of a missing `#include` on the first line, so no probe lies there.
 */
const FIRST_LINE = "typedef int evolvebox_first_line;";
/** `evolvebox_expanded(NAME)` is a string of what the macro finally stands for. */
const MACROS = `#define evolvebox_quoted(...) #__VA_ARGS__
#define evolvebox_expanded(...) evolvebox_quoted(__VA_ARGS__)`;

/** A function of its own keeps one probe's mistakes, and the tags it declares, from the next. */
function sourceOf({ type, initializer }: Probe, index: number): string {
  const record = `struct { char e_mark[${MARK.length}]; unsigned long long e_head[3]; ` +
    `__typeof__(${type}) e_value; }`;
  const head = `{ ${index}, __builtin_offsetof(e_record, e_value), sizeof(${type}) }`;
  return `const void *evolvebox_probe_${index}(void) { typedef ${record} e_record; ` +
    `static const e_record e_probe = { "${MARK}", ${head}, ${initializer} }; return &e_probe; }`;
}

/** Every format of object file keeps a constant's bytes together, so each is found by its mark. */
function answersIn(object: Uint8Array): Map<number, Buffer> {
  const bytes = Buffer.from(object);
  const answers = new Map<number, Buffer>();
  for (let at = bytes.indexOf(MARK); at >= 0; at = bytes.indexOf(MARK, at + 1)) {
    const [index, start, size] = [0, 8, 16]
      .map((offset) => Number(bytes.readBigUInt64LE(at + MARK.length + offset)));
    if (!answers.has(index)) answers.set(index, bytes.subarray(at + start, at + start + size));
  }
  return answers;
}

/**
 * Asks a compiler about its headers. Questions that are asked together share one run of it, and
 * one that does not compile, as when it names a field that is not there, is answered `undefined`.
 */
export class Probes {
  readonly #compiler: Compiler;
  readonly #hidesMacros: boolean;
  readonly #asked = new Map<string, Promise<Buffer | undefined>>();
  #waiting: Probe[] = [];

  constructor(compiler: Compiler, { hidesMacros = false } = {}) {
    this.#compiler = compiler;
    this.#hidesMacros = hidesMacros;
  }

  /** The bytes of a constant. */
  bytes(type: string, initializer: string): Promise<Buffer | undefined> {
    const question = `${type} = ${initializer}`;
    const asked = this.#asked.get(question) ?? new Promise((answer, fail) => {
      if (this.#waiting.length === 0) setTimeout(() => this.#flush(), 0);
      this.#waiting.push({ type, initializer, answer, fail });
    });
    this.#asked.set(question, asked);
    return asked;
  }

  /** The values of constant expressions. */
  async numbers(...expressions: string[]): Promise<bigint[] | undefined> {
    const type = `long long[${expressions.length}]`;
    const bytes = await this.bytes(type, `{ ${expressions.join(", ")} }`);
    return bytes && expressions.map((_, at) => bytes.readBigInt64LE(8 * at));
  }

  #flush(): void {
    const probes = this.#waiting;
    this.#waiting = [];
    try {
      this.#answer(probes);
    } catch (error) {
      for (const probe of probes) probe.fail(error);
    }
  }

  #answer(probes: readonly Probe[]): void {
    const sources = probes.map(sourceOf);
    const hidden = new Set(
      this.#hidesMacros ? sources.join().match(/\b(?!defined\b)[A-Z_]\w*/gi) : [],
    );
    const prelude = [...Array.from(hidden, (name) => `#undef ${name}`), `#line 1 "${FILE}"`];
    const compiled = this.#compiler.compile(
      [MACROS, ...prelude, FIRST_LINE, ...sources, ""].join("\n"),
      ...FLAGS,
    );
    if (compiled.output !== undefined) {
      const answers = answersIn(compiled.output);
      if (probes.some((_, index) => !answers.has(index))) {
        const { name } = this.#compiler;
        throw new Error(`Cannot read what ${name} made: it is not a little-endian object file`);
      }
      return probes.forEach((probe, index) => probe.answer(answers.get(index)));
    }
    const mentions = compiled.errors.matchAll(new RegExp(`${FILE}:(\\d+)`, "g"));
    const refused = new Set(Array.from(mentions, ([, line]) => probes[Number(line) - 2]));
    const others = probes.filter((probe) => !refused.has(probe));
    if (others.length === probes.length) throw this.#compiler.failure(compiled);
    // This runs even with no probe left, since the header itself may be what does not compile.
    this.#answer(others);
    for (const probe of refused) probe?.answer(undefined);
  }
}
