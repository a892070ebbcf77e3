import type { Region } from "../../memory/memory.ts";
import type { Codec } from "../codec.ts";
import { Code, isGenerated } from "./code.ts";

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

const loops = new WeakMap<Codec, WeakMap<Codec, (EvolveLoop | undefined)[]>>();

/** One loop for each pair of plain types, so that V8 can inline the callback and its objects. */
export function evolveLoop(from: Codec, to: Codec, fallible: boolean): EvolveLoop | undefined {
  if (!from.plain || !to.plain || !isGenerated(from) || !isGenerated(to)) return undefined;
  if (!loops.has(from)) loops.set(from, new WeakMap());
  const targets = loops.get(from)!;
  if (!targets.has(to)) targets.set(to, []);
  return targets.get(to)![Number(fallible)] ??= generate(from, to, fallible);
}

function generate(from: Codec, to: Codec, fallible: boolean): EvolveLoop {
  const code = new Code();
  if (fallible) code.require(`typeof result === "object" && result !== null && result.ok === true`);
  const write = code.fitting(
    to,
    code.local(fallible ? "result.value" : "result"),
    (stores) => `d = m.view; a = destination + i * ${to.size}; ${stores} return true;`,
  );
  // The step is a function of its own. Written inside the loop, it makes V8 peel the first turn
  // off, and both objects are then really allocated.
  return code.compile(`(() => {
    const step = (m, source, destination, i, f, progress) => {
      let d = m.view, a = source + i * ${from.size};
      const result = f(${from.kind.emitRead!(code, 0)}, i);
      ${write}
      progress.result = result;
      return false;
    };
    return (m, source, destination, length, f, progress) => {
      let i = progress.index;
      try {
        while (i < length && step(m, source, destination, i, f, progress)) i++;
      } finally {
        progress.index = i;
      }
    };
  })()`);
}
