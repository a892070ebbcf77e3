import type { Region } from "../../memory/memory.ts";
import type { Codec } from "../codec.ts";
import { Code, isGenerated } from "./code.ts";
import { emitElementAddress, isLow } from "./element_address.ts";

/** Where a loop has got to. If it stops early without throwing, `result` is what did not fit. */
export interface Progress {
  index: number;
  result: unknown;
}

/** Converts elements from `progress.index` on, for as long as the results are ordinary. */
export type EvolveLoop = (
  memory: Region,
  source: number,
  destination: number,
  length: number,
  f: (value: never, index: number) => unknown,
  progress: Progress,
) => void;

/** V8 compiles a function that is called often better than one that it enters in mid-loop. */
const BATCH = 512;

const loops = new WeakMap<Codec, WeakMap<Codec, EvolveLoop[]>>();

/**
 * One loop for each pair of plain types, so that V8 can inline the callback and its objects. `end`
 * is the address past the block.
 */
export function evolveLoop(
  from: Codec,
  to: Codec,
  fallible: boolean,
  end: number,
): EvolveLoop | undefined {
  if (!from.plain || !to.plain || !isGenerated(from) || !isGenerated(to)) return undefined;
  if (!loops.has(from)) loops.set(from, new WeakMap());
  const targets = loops.get(from)!;
  if (!targets.has(to)) targets.set(to, []);
  const low = isLow(end);
  return targets.get(to)![Number(fallible) + 2 * Number(low)] ??= generate(
    from,
    to,
    fallible,
    low,
  );
}

function generate(from: Codec, to: Codec, fallible: boolean, low: boolean): EvolveLoop {
  const code = new Code();
  const locate = (start: string, { size }: Codec) =>
    `d = m.current ?? m.view, a = ${emitElementAddress(start, size, low)}`;
  if (fallible) code.require(`typeof result === "object" && result !== null && result.ok === true`);
  const write = code.fitting(
    to,
    code.local(fallible ? "result.value" : "result"),
    (stores) => `${locate("destination", to)}; ${stores} return true;`,
  );
  // The step is a function of its own. Written inside the loop, it makes V8 peel the first turn
  // off, and both objects are then really allocated.
  return code.compile(`(() => {
    const step = (m, source, destination, i, f, progress) => {
      let ${locate("source", from)};
      const result = f(${from.kind.emitRead!(code, 0)}, i);
      ${write}
      progress.result = result;
      return false;
    };
    const batch = (m, source, destination, end, f, progress) => {
      let i = progress.index;
      try {
        while (i < end && step(m, source, destination, i, f, progress)) i++;
      } finally {
        progress.index = i;
      }
    };
    return (m, source, destination, length, f, progress) => {
      for (let end = progress.index; progress.index === end && end < length;) {
        end = length - end > ${BATCH} ? end + ${BATCH} : length;
        batch(m, source, destination, end, f, progress);
      }
    };
  })()`);
}
