// `evolveFields` as one generated loop. It is 60 times as fast as `convertOne` for each record.

import { pairCache } from "../codec/codec.ts";
import { Scratch } from "../engine/scratch.ts";
import type { Conversion } from "../evolve/fields/conversion.ts";
import { NONE, OldRecordLease, type Pass } from "../evolve/fields/pass.ts";
import { copyBytes } from "../memory/memory.ts";
import { UNKNOWN } from "./chain.ts";
import { Code, emitElementAddress, isGenerated, isLow, quote } from "./code.ts";
import { emitView } from "./record_view.ts";
import { emitAllocation, storerOf } from "./write.ts";

/** Converts up to `count` records, and stops early with `pending` or `errors`. */
type Loop = (pass: Pass, count: number) => void;

/** The carried bytes wait in locals, and there are only so many registers and stack slots. */
const MOST_CARRIED = 512;

/** V8 compiles a function that is called often better than one that it enters in mid-loop. */
export function batchSize({ conversion: { to } }: Pass): number {
  return Math.min(2048, Math.floor(2 ** 16 / to.size) || 1);
}

const loops = /* @__PURE__ */ pairCache<Loop>();

/** One loop for each conversion, so that V8 can inline the callbacks and make no view at all. */
export function fastLoop({ conversion, sources, cell, length, shift }: Pass): Loop | undefined {
  const { from, to, partial, carried } = conversion;
  const bytes = carried.reduce((sum, { size }) => sum + size, 0);
  if (!partial.selfContained || !isGenerated(partial) || bytes > MOST_CARRIED) {
    return partial.plain && conversion.dropped.count === 0 ? sharedLoop : undefined;
  }
  const low = isLow(cell.address + length * Math.max(from.size, to.size));
  const areCalled = sources.map((source) => typeof source === "function");
  const key = `${low} ${shift > 0} ${areCalled}`;
  return loops(from, partial, key, () => generate(conversion, areCalled, low, shift > 0));
}

/** For a step that allocates and drops nothing, where no code is generated. It gains 4 times. */
function sharedLoop(pass: Pass, count: number): void {
  const { conversion: { to, written, carried }, cell, cell: { heap }, sources } = pass;
  const stores = written.codecs.map(storerOf);
  const values = [...sources];
  Scratch.with((scratch) => {
    scratch.reserve(to.size);
    const { memory: built } = scratch;
    for (const end = pass.done + count; pass.done < end; pass.done++) {
      const { index } = pass, address = pass.addressOf(index), old = pass.show(index);
      let fits = true;
      for (let at = 0; at < sources.length; at++) {
        const source = sources[pass.asked = at];
        if (typeof source === "function") values[at] = source(old, pass.firstIndex + index);
        fits &&= stores[at](built, written.offsets[at], values[at]);
      }
      pass.asked = NONE;
      if (!fits) {
        pass.pending = Object.fromEntries(written.names.map((name, at) => [name, values[at]]));
        return;
      }
      for (const { source, destination, size } of carried) {
        copyBytes(heap, address + source, built, destination, size);
      }
      pass.retire(address);
      copyBytes(built, 0, heap, cell.address + index * to.size, to.size);
    }
  });
}

/** Loads the carried bytes from `a` in words of up to `widest` bytes, and stores them at `b`. */
function emitWords({ carried }: Conversion, widest: number) {
  const [loads, stores, areNumbers]: string[][] = [[], [], ["true"]];
  for (const { source, destination, size } of carried) {
    for (let at = 0; at < size;) {
      const width = [widest, 4, 2, 1].find((width) => at + width <= size)!;
      const [word, method] = [`w${loads.length}`, width === 8 ? "Float64" : `Int${8 * width}`];
      loads.push(`const ${word} = d.get${method}(a + ${source + at}, true);`);
      stores.push(`d.set${method}(b + ${destination + at}, ${word}, true);`);
      if (width === 8) areNumbers.push(`${word} === ${word}`);
      at += width;
    }
  }
  return { loads, stores, areNumbers };
}

/** Floats need half the stores. A runtime may change bits that look like a NaN, but no others. */
function emitCarry(conversion: Conversion): string {
  const [floats, integers] = [emitWords(conversion, 8), emitWords(conversion, 4)];
  return `
    ${floats.loads.join("\n")}
    if (${floats.areNumbers.join(" && ")}) { ${floats.stores.join("\n")} }
    else { ${integers.loads.join("\n")} ${integers.stores.join("\n")} }`;
}

/** Statements that check the results `r0`, `r1`… and then finish the record, or fall through. */
function emitFinish(code: Code, conversion: Conversion, low: boolean): string {
  const { from, to, written: { codecs, offsets }, dropped } = conversion;
  const finish = (stores: string) => `
    let d;
    ${emitAllocation(code)}
    ${dropped.count > 0 || !from.selfContained ? "pass.retire(a); d = heap.view;" : ""}
    const b = ${emitElementAddress("start", to.size, low)};
    ${emitCarry(conversion)}
    a = b;
    ${stores}
    continue;`;
  const last = codecs.length - 1;
  if (last < 0) return finish("");
  const earlier = codecs.slice(0, last).map(({ kind }, at) =>
    kind.emitWrite!(code, `r${at}`, offsets[at])
  );
  const then = (stores: string) => finish([...earlier, stores].join("\n"));
  const fitting = code.fitting(codecs[last], `r${last}`, then, offsets[last]);
  // The locals outlive a turn, so a variant that is not taken would keep the last record's blocks.
  const resets = code.blocks.map(({ codec, address }) => `${codec} = ${address} = undefined;`);
  return resets.join("") + fitting;
}

function generate(
  conversion: Conversion,
  areCalled: boolean[],
  low: boolean,
  isShifted: boolean,
): Loop {
  const { from, to, written: { names }, dropped } = conversion;
  const code = new Code();
  const each = (emit: (at: number) => string) => names.map((_, at) => emit(at)).join("\n");
  const sign = to.size > from.size && !isShifted ? "-" : "+";
  const emitResult = (at: number) => areCalled[at] ? `s${at}(old, told ${sign} done)` : `s${at}`;
  const isSound = dropped.count > 0 ? "pass.errors.length === 0" : "true";
  // The results stay in locals: in an object, a float would be allocated.
  return code.compile(`(pass, count) => {
    const { allocator, heap, address } = pass.cell, index = pass.index;
    // Each sum tells V8 once, outside the loop, that it has an integer.
    const start = address + 0, end = count + 0, told = pass.firstIndex + index;
    const oldStart = ${isShifted ? "start + pass.shift" : "start"};
    ${each((at) => `const s${at} = pass.sources[${at}];`)}
    let done = 0, asked = ${NONE};
    try {
      for (; done < end && ${isSound}; done++) {
        const i = index ${sign} done;
        let a = ${emitElementAddress("oldStart", from.size, low)};
        const lease = new ${code.constant(OldRecordLease)}(pass, heap, i);
        const old = ${emitView(code, from, 0, UNKNOWN)};
        ${each((at) => `asked = ${at}; const r${at} = ${emitResult(at)};`)}
        asked = ${NONE};
        ${emitFinish(code, conversion, low)}
        pass.pending = { ${each((at) => `${quote(names[at])}: r${at},`)} };
        return;
      }
    } finally {
      pass.done += done;
      pass.asked = asked;
    }
  }`);
}
