import type { Parts } from "../codec/codec.ts";
import type { Place } from "../codec/place.ts";
import { partsIfValid } from "../engine/bytes.ts";

// A cost is roughly the bytes that a value takes as JavaScript objects and as text.
const OBJECT_COST = 64;
const VALUE_COST = 4;
/** V8's longest string. */
const MOST_FOR_A_RECORD = 2 ** 29;
const MOST_FOR_A_BYTE = 1024;
const MOST_FOR_NO_BYTES = 2 ** 26;

/**
 * Holds what is printed to the size of what is stored. The type comes from the file, and values with
 * no size, the fields of a union and long names all let a few bytes stand for endless text.
 */
export class OutputBudget {
  readonly #action: string;
  #left: number;

  constructor(action: string, storedBytes: number) {
    this.#action = action;
    this.#left = MOST_FOR_NO_BYTES + MOST_FOR_A_BYTE * storedBytes;
  }

  /** Throws if this record costs more than is left. It never walks further than that. */
  spend({ codec, memory, address }: Place, index: number): void {
    const most = Math.min(this.#left, MOST_FOR_A_RECORD);
    const pending: [Parts, number][] = [[codec.alone, address]];
    let cost = OBJECT_COST;
    for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
      const [parts, start] = next;
      cost += parts.count * VALUE_COST + (parts.label?.length ?? 0);
      for (let part = 0; part < parts.count && cost <= most; part++) {
        const { kind, size } = parts.codec(part);
        const at = start + parts.offset(part);
        const block = kind.pointee?.(memory, at);
        const inside = block?.codec.alone ?? kind.members ?? partsIfValid(kind, memory, at);
        cost += (parts.names[part]?.length ?? 0) + (inside ? OBJECT_COST : size);
        if (inside) pending.push([inside, block?.address ?? at]);
      }
      if (cost <= most) continue;
      throw new RangeError(
        `Cannot ${this.#action}: record ${index} stands for too many values to print, since its ` +
          "type repeats parts that take little or no room. Read it with loadRecords()",
      );
    }
    this.#left -= cost;
  }
}

/** As `JSON.stringify`, which overflows the stack on a long linked list. */
export function jsonText(root: unknown): string {
  try {
    return JSON.stringify(root);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  let text = "";
  const pending: (string | { value: unknown })[] = [{ value: root }];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    if (typeof next === "string") text += next;
    else if (typeof next.value !== "object" || next.value === null) {
      text += JSON.stringify(next.value);
    } else {
      const isList = Array.isArray(next.value);
      text += isList ? "[" : "{";
      pending.push(isList ? "]" : "}");
      for (const [at, [key, value]] of [...Object.entries(next.value).entries()].reverse()) {
        pending.push({ value }, (at > 0 ? "," : "") + (isList ? "" : `${JSON.stringify(key)}:`));
      }
    }
  }
  return text;
}
