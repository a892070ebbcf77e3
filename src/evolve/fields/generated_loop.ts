import { Code, isGenerated, quote } from "../../codec/code.ts";
import { emitElementAddress, isLow } from "../../engine/element_address.ts";
import { emitAllocation } from "../../engine/emit_allocation.ts";
import { viewerOf } from "../../engine/read.ts";
import type { Conversion } from "./conversion.ts";
import { NONE, Turn, type Walk } from "./walk.ts";

/** Converts up to `count` records, and stops early with `pending` or `errors`. */
export type Loop = (walk: Walk, count: number) => void;

/** The carried bytes wait in locals, and there are only so many registers and stack slots. */
const MOST_CARRIED = 512;

const loops = new WeakMap<Conversion, Map<string, Loop>>();

/** One loop for each conversion, so that V8 can inline the callbacks and make no view at all. */
export function generatedLoop({ conversion, sources, cell, length }: Walk): Loop | undefined {
  const { from, to, partial, carried } = conversion;
  const bytes = carried.reduce((sum, { size }) => sum + size, 0);
  if (!partial.selfContained || !isGenerated(partial) || bytes > MOST_CARRIED) return undefined;
  const low = isLow(cell.address + length * Math.max(from.size, to.size));
  const areCalled = sources.map((source) => typeof source === "function");
  if (!loops.has(conversion)) loops.set(conversion, new Map());
  const known = loops.get(conversion)!;
  const key = `${low} ${areCalled}`;
  if (!known.has(key)) known.set(key, generate(conversion, areCalled, low));
  return known.get(key);
}

/** Statements that load the carried bytes from `a`, and others that store them there. */
function emitCarry({ carried }: Conversion): { loads: string; stores: string } {
  const [loads, stores]: string[][] = [[], []];
  for (const { source, destination, size } of carried) {
    for (let at = 0; at < size;) {
      const width = size - at >= 4 ? 4 : size - at >= 2 ? 2 : 1;
      const word = `w${loads.length}`;
      loads.push(`const ${word} = d.getInt${8 * width}(a + ${source + at}, true);`);
      stores.push(`d.setInt${8 * width}(a + ${destination + at}, ${word}, true);`);
      at += width;
    }
  }
  return { loads: loads.join("\n"), stores: stores.join("\n") };
}

function generate(conversion: Conversion, areCalled: boolean[], low: boolean): Loop {
  const { from, to, partial, written, dropped } = conversion;
  const code = new Code();
  const sources = areCalled.map((_, index) => `s${index}`);
  const values = written.names.map((name, index) =>
    areCalled[index]
      ? `${quote(name)}: (walk.asked = ${index}, s${index}(old, first + i))`
      : `${quote(name)}: s${index}`
  );
  const carry = emitCarry(conversion);
  const mustRetire = dropped.count > 0 || !from.selfContained;
  const write = code.fitting(partial, "v", (stores) => `
    let d;
    ${emitAllocation(code)}
    ${mustRetire ? "walk.retire(a); d = home.view;" : ""}
    ${carry.loads}
    a = ${emitElementAddress("start", to.size, low)};
    ${carry.stores}
    ${stores}
    return true;`);
  const parameters = ["walk", "allocator", "home", "start", "first", ...sources].join();
  // The step is a function of its own, for the reason that `evolveLoop` gives.
  return code.compile(`(() => {
    const step = (i, ${parameters}) => {
      let a = ${emitElementAddress("start", from.size, low)};
      const old = ${code.constant(viewerOf(from))}(new ${code.constant(Turn)}(walk, i), a);
      const v = { ${values.join()} };
      walk.asked = ${NONE};
      ${write}
      walk.pending = v;
      return false;
    };
    return (walk, count) => {
      const { cell: { allocator, home, address: start }, firstIndex: first, index } = walk;
      ${sources.map((name, index) => `const ${name} = walk.sources[${index}];`).join("\n")}
      let done = 0;
      try {
        while (
          done < count ${dropped.count > 0 ? "&& walk.errors.length === 0" : ""} &&
          step(index ${to.size > from.size ? "-" : "+"} done, ${parameters})
        ) done++;
      } finally {
        walk.done += done;
      }
    };
  })()`);
}
