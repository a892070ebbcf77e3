import type { Buffer } from "node:buffer";
import { setTimeout } from "node:timers/promises";
import type { Compiler } from "./compiler.ts";

interface Probe {
  readonly type: string;
  readonly initializer: string;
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
function answersIn(bytes: Buffer, probes: readonly Probe[]): Map<Probe, Buffer> {
  const answers = new Map<Probe, Buffer>();
  for (let at = bytes.indexOf(MARK); at >= 0; at = bytes.indexOf(MARK, at + 1)) {
    const [index, start, size] = [0, 8, 16]
      .map((offset) => Number(bytes.readBigUInt64LE(at + MARK.length + offset)));
    const probe = probes[index];
    if (!answers.has(probe)) answers.set(probe, bytes.subarray(at + start, at + start + size));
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
  readonly #waiting: Probe[] = [];
  #nextRun!: Promise<Map<Probe, Buffer>>;

  constructor(compiler: Compiler, { hidesMacros = false } = {}) {
    this.#compiler = compiler;
    this.#hidesMacros = hidesMacros;
  }

  /** The bytes of a constant. */
  bytes(type: string, initializer: string): Promise<Buffer | undefined> {
    const question = `${type} = ${initializer}`;
    if (!this.#asked.has(question)) {
      const probe = { type, initializer };
      if (this.#waiting.push(probe) === 1) {
        this.#nextRun = setTimeout().then(() => this.#answers(this.#waiting.splice(0)));
      }
      this.#asked.set(question, this.#nextRun.then((answers) => answers.get(probe)));
    }
    return this.#asked.get(question)!;
  }

  /** The values of constant expressions. */
  async numbers(...expressions: string[]): Promise<bigint[] | undefined> {
    const type = `long long[${expressions.length}]`;
    const bytes = await this.bytes(type, `{ ${expressions.join(", ")} }`);
    return bytes && expressions.map((_, at) => bytes.readBigInt64LE(8 * at));
  }

  #answers(probes: readonly Probe[]): Map<Probe, Buffer> {
    const sources = probes.map(sourceOf);
    const hidden = this.#hidesMacros ? sources.join().match(/\b(?!defined\b)[A-Z_]\w*/gi) : [];
    const undefs = Array.from(new Set(hidden), (name) => `#undef ${name}`);
    const lines = [MACROS, ...undefs, `#line 1 "${FILE}"`, FIRST_LINE, ...sources, ""];
    const compiled = this.#compiler.compile(lines.join("\n"), ...FLAGS);
    if (compiled.output !== undefined) {
      const answers = answersIn(compiled.output, probes);
      if (probes.every((probe) => answers.has(probe))) return answers;
      const { name } = this.#compiler;
      throw new Error(`Cannot read what ${name} made: it is not a little-endian object file`);
    }
    const mentions = compiled.errors.matchAll(new RegExp(`${FILE}:(\\d+)`, "g"));
    const refused = new Set(Array.from(mentions, ([, line]) => probes[Number(line) - 2]));
    const others = probes.filter((probe) => !refused.has(probe));
    if (others.length === probes.length) throw this.#compiler.failure(compiled);
    // This runs even with no probe left, since the header itself may be what does not compile.
    return this.#answers(others);
  }
}
