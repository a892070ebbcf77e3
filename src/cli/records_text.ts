import type { Parts } from "../codec/codec.ts";
import type { Place } from "../codec/place.ts";
import { partsIfValid } from "../engine/bytes.ts";
import { type Walk, walk } from "../engine/walk.ts";
import type { Schema, TypeId } from "../records/format/schema.ts";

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
  function* write(value: unknown): Walk {
    if (typeof value !== "object" || value === null) return void (text += JSON.stringify(value));
    const isList = Array.isArray(value);
    text += isList ? "[" : "{";
    for (const [at, [key, item]] of Object.entries(value).entries()) {
      text += (at > 0 ? "," : "") + (isList ? "" : `${JSON.stringify(key)}:`);
      yield write(item);
    }
    text += isList ? "]" : "}";
  }
  walk(write(root));
  return text;
}

/** What a spreadsheet would run, also in the wide forms that some of them take. */
const FORMULA = /^\s*[=+\-@＝＋－＠]|^[\t\r\n]/;

/** The header for a slice of flat records, and the line for the JSON value of each. */
export function csvOf(action: string, schema: Schema) {
  const { of } = schema.types[schema.root as number] as { of: TypeId };
  const record = schema.types[of as number];
  const isStruct = record?.form === "struct";
  const columns = (isStruct ? record.fields : [{ name: "value", type: of }]).map((field) => {
    const cell = cellOf(schema, field.type);
    if (cell !== undefined) return { name: field.name, cell };
    throw new TypeError(
      `Cannot ${action} as CSV: ${JSON.stringify(field.name)} holds more than one number or ` +
        "text. Leave out --csv to get JSON lines",
    );
  });
  const line = (value: unknown) =>
    columns.map(({ name, cell }) => {
      const field = isStruct ? (value as Record<string, unknown>)[name] : value;
      return field === null || field === undefined ? "" : cell(field as string);
    }).join();
  return { header: columns.map(({ name }) => textCell(name)).join(), line };
}

/** The type decides, since JSON also has strings for numbers such as a negative `i64`. */
function cellOf(schema: Schema, id: TypeId, depth = 0): ((value: string) => string) | undefined {
  if (typeof id === "string") return /str|char/i.test(id) ? textCell : String;
  const type = schema.types[id];
  if (type.form === "chars" || (type.form === "enum" && !type.variants[0].fields)) return textCell;
  const isWrapper = "of" in type && ["option", "box", "bits", "bigEndian"].includes(type.form);
  // A box may hold itself.
  return isWrapper && depth < 8 ? cellOf(schema, type.of, depth + 1) : undefined;
}

/** Empty text is quoted, to tell it from null. A spreadsheet may also split at a tab or a semicolon. */
function textCell(text: string): string {
  const safe = FORMULA.test(text) ? `'${text}` : text;
  return safe === "" || /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}
