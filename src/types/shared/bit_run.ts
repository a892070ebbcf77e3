import type { MemoryView } from "../../memory/memory.ts";

/** An integer that lies in `width` bits from bit `shift` of a byte on, lowest bit first. */
export interface BitRun {
  /** The bytes that it touches. No other is read or written, since they may not exist. */
  readonly size: number;
  get(view: MemoryView, address: number): number | bigint;
  /** Keeps the other bits of those bytes. */
  set(view: MemoryView, address: number, value: number | bigint): void;
  /** The same as code, for a run that 32-bit arithmetic can handle. */
  readonly inline?: {
    get(address: string): string;
    set(address: string, value: string): string;
  };
}

export function bitRun(shift: number, width: number, signed: boolean): BitRun {
  return (shift + width <= 32 ? narrowRun : wideRun)(shift, width, signed);
}

function narrowRun(shift: number, width: number, signed: boolean): BitRun {
  const size = Math.ceil((shift + width) / 8);
  const mask = (-1 >>> (32 - width)) << shift;
  const [above, spare] = [32 - shift - width, 32 - width];
  const load = (view: MemoryView, address: number) => {
    let word = 0;
    for (let at = 0; at < size; at++) word |= view.getUint8(address + at) << 8 * at;
    return word;
  };
  const method = `Uint${8 * size}`;
  return {
    size,
    get(view, address) {
      const raised = load(view, address) << above;
      return signed ? raised >> spare : raised >>> spare;
    },
    set(view, address, value) {
      const word = load(view, address) & ~mask | Number(value) << shift & mask;
      for (let at = 0; at < size; at++) view.setUint8(address + at, word >>> 8 * at);
    },
    // No method of a view takes three bytes.
    inline: size === 3 ? undefined : {
      get: (at) => `(d.get${method}(${at}, true) << ${above} ${signed ? ">>" : ">>>"} ${spare})`,
      set: (at, value) =>
        `d.set${method}(${at}, d.get${method}(${at}, true) & ${~mask} | ${value} << ${shift} & ${mask}, true);`,
    },
  };
}

/** What lies in the first three bytes, and then a run for the rest. */
function wideRun(shift: number, width: number, signed: boolean): BitRun {
  const lowBits = 24 - shift;
  const low = narrowRun(shift, lowBits, false);
  const high = bitRun(0, width - lowBits, signed);
  const lift = BigInt(lowBits);
  return {
    size: low.size + high.size,
    get: (view, at) => BigInt(high.get(view, at + low.size)) << lift | BigInt(low.get(view, at)),
    set(view, at, value) {
      low.set(view, at, BigInt.asUintN(lowBits, BigInt(value)));
      high.set(view, at + low.size, BigInt(value) >> lift);
    },
  };
}
