// The file that holds a sample of rustc's answers: one JSON record to a line.
import { describe } from "./types.ts";

const FILE = new URL("rustc_sample.jsonl", import.meta.url);

/** Within a record, a type is written out once and then by its number. */
function encode(record) {
  const numbers = new Map();
  const types = [];
  const intern = (_key, value) => {
    if (!value?.kind) return value;
    if (!numbers.has(describe(value))) {
      const text = JSON.stringify(Object.entries(value), intern);
      numbers.set(describe(value), types.push(text) - 1);
    }
    return { $: numbers.get(describe(value)) };
  };
  const body = JSON.stringify(record, intern);
  return `[[${types}],${body}]`;
}

function decode(line) {
  const [entries, record] = JSON.parse(line);
  const expand = (value) => {
    if (typeof value !== "object" || value === null) return value;
    if (Array.isArray(value)) return value.map(expand);
    const pairs = "$" in value ? entries[value.$] : Object.entries(value);
    return Object.fromEntries(pairs.map(([key, field]) => [key, expand(field) ?? undefined]));
  };
  return expand(record);
}

export function writeRecording(records) {
  Deno.writeTextFileSync(FILE, records.map(encode).join("\n") + "\n");
}

export function readRecording() {
  return Deno.readTextFileSync(FILE).trimEnd().split("\n").map(decode);
}
