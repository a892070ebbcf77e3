import type { Codec } from "../codec/codec.ts";
import { type Code, isGenerated } from "../fast/code.ts";
import { MET, UNMET } from "../memory/expectation.ts";

// The checks of code that is to be inlined into a user's loop. Each is an `Expectation`, so that V8
// can lift it out. They are written in place: JavaScriptCore inlines only a few calls deep.

/** The same as `condition`, where that nearly always holds. */
export function emitExpected(code: Code, condition: string, met = code.constant(MET)): string {
  return `(${condition} ? ${met} : ${code.constant(UNMET)}).holds`;
}

/**
 * The view of a lease that is a cell in steady memory, while `also` holds, or else `otherwise`. It
 * passes by the cell's own getter, which all types share and one dead handle of any would slow down.
 */
export function emitSteadyView(
  code: Code,
  lease: string,
  otherwise: string,
  also?: string,
): string {
  const isCell = `${lease}["~isCell"] === true${also ? ` && ${also}` : ""}`;
  const isSteady = emitExpected(code, isCell, `${lease}.memory.isSteady`);
  return `(${isSteady} ? ${lease}.memory.current : ${otherwise})`;
}

/** Statements that run `then(stores)` if `v` is ordinary plain data, or else `otherwise`. */
export function emitStoreOr(
  code: Code,
  codec: Codec,
  then: (stores: string) => string,
  otherwise: string,
  at = 0,
): string {
  if (!codec.plain || !isGenerated(codec)) return otherwise;
  const [met, unmet] = [code.constant(MET), code.constant(UNMET)];
  const store = code.fitting(codec, "v", (stores) => `${then(stores)} stored = ${met};`, at);
  return `let stored = ${unmet}; ${store} if (!stored.holds) ${otherwise}`;
}
