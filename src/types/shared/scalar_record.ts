import type { Parts } from "../../codec/codec.ts";
import type { Kind } from "../../codec/kind.ts";
import { isRecord } from "../../codec/messages.ts";
import type { MemoryView } from "../../memory/memory.ts";
import { formatOf, getNumber, isNumberOf, type NumberFormat, setNumber } from "./numbers.ts";
import { type Scalar, scalarOf } from "./scalar.ts";

// Reads and writes a struct of scalars where no code may be generated.

interface Field {
  readonly name: string;
  readonly offset: number;
  readonly format: NumberFormat;
  readonly scalar: Scalar<unknown>;
}

/** Values that have been checked and not yet written. Numbers lie apart, so that none is boxed. */
interface Checked {
  readonly numbers: Float64Array;
  readonly others: unknown[];
}

function load(fields: readonly Field[], view: MemoryView, address: number): unknown {
  const record: Record<string, unknown> = {};
  for (let index = 0; index < fields.length; index++) {
    const { name, offset, format, scalar } = fields[index];
    const at = address + offset;
    record[name] = format >= 0 ? getNumber(format, view, at) : scalar.get(view, at);
  }
  return record;
}

function keep({ format, scalar }: Field, value: unknown, into: Checked, index: number): boolean {
  if (format >= 0) {
    if (!isNumberOf(format, value)) return false;
    into.numbers[index] = value;
    return true;
  }
  const actual: string = typeof value;
  into.others[index] = value;
  // Only the general path tells a unit from a missing field.
  return value !== undefined && actual === scalar.type && scalar.fits(value);
}

/** Whether all of the record fits. `for...in` is the fastest way to fields in their usual order. */
function check(fields: readonly Field[], record: Record<string, unknown>, into: Checked): boolean {
  let index = 0;
  for (const key in record) {
    if (index === fields.length || key !== fields[index].name) break;
    if (!keep(fields[index], record[key], into, index++)) return false;
  }
  // No handle has such a key, so only now is there any need to ask.
  if (index === 0 && !isRecord(record)) return false;
  for (; index < fields.length; index++) {
    if (!keep(fields[index], record[fields[index].name], into, index)) return false;
  }
  return true;
}

function write(
  fields: readonly Field[],
  { numbers, others }: Checked,
  view: MemoryView,
  address: number,
): void {
  for (let index = 0; index < fields.length; index++) {
    const { offset, format, scalar } = fields[index];
    if (format >= 0) setNumber(format, view, address + offset, numbers[index]);
    else scalar.set(view, address + offset, others[index]);
  }
}

/** The short cuts of a struct, if its fields are all scalars. */
export function scalarRecord({ names, offsets, codecs }: Parts): Pick<Kind, "load" | "store"> {
  if (!codecs.every(scalarOf)) return {};
  const fields = codecs.map((codec, index): Field => ({
    name: names[index],
    offset: offsets[index],
    format: formatOf(codec),
    scalar: scalarOf(codec)!,
  }));
  // A getter of the value may write another such value, which then needs room of its own.
  let idle: Checked | undefined;
  return {
    load: (memory, address) => load(fields, memory.view, address),
    store(into, address, value) {
      if (typeof value !== "object" || value === null) return false;
      const checked = idle ?? { numbers: new Float64Array(fields.length), others: [] };
      idle = undefined;
      const fits = check(fields, value as Record<string, unknown>, checked);
      if (fits) write(fields, checked, into.view, address);
      idle = checked;
      return fits;
    },
  };
}
