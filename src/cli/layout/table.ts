import { counted } from "../command.ts";
import type { Filling, Section, Span } from "./sections.ts";

const LETTERS = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
const FILLERS = { padding: ".", unused: "-" };
/** A byte that several bitfields lie in. */
const SHARED = "+";
const ROW_BYTES = 32;
const HEADINGS = ["", "offset", "size", "field", "type"];

interface Marked extends Span {
  readonly mark: string;
}

/** A name is the user's text, and must neither break a line nor steer the terminal. */
export function shown(text: string): string {
  return text.replace(/[\p{C}\p{Zl}\p{Zp}]/gu, (c) => `\\u{${c.codePointAt(0)!.toString(16)}}`);
}

function marked({ spans }: Filling): Marked[] {
  let fields = 0;
  return spans.map((span) => ({
    ...span,
    mark: span.kind === "field" ? LETTERS[fields++ % LETTERS.length] : FILLERS[span.kind],
  }));
}

function cellsOf(span: Marked): string[] {
  const { mark, offset, size, bit, bits, kind, name = `(${kind})`, type = "" } = span;
  const place = bits === undefined
    ? [`${offset}`, `${size}`]
    : [`${offset}:${bit}`, counted(bits, "bit")];
  return [mark, ...place, shown(name), shown(type)];
}

/** A letter for each byte. Rows that lie wholly inside one span are left out after the first. */
function byteMap(spans: readonly Marked[], size: number, width: number): string[] {
  const lines: string[] = [];
  let index = 0;
  for (let start = 0; start < size; start += ROW_BYTES) {
    let marks = "";
    for (let at = start; at < Math.min(start + ROW_BYTES, size); at++) {
      while (spans[index].offset + spans[index].size <= at) index++;
      const next = spans[index + 1];
      marks += next?.bits !== undefined && next.offset <= at ? SHARED : spans[index].mark;
    }
    lines.push(`${String(start).padStart(width)}  ${marks.match(/.{1,8}/g)!.join(" ")}`);
    const { offset, size: length } = spans[index];
    const repeats = offset > start ? 0 : Math.floor((offset + length - start) / ROW_BYTES) - 1;
    if (repeats < 2) continue;
    lines.push(`${"".padStart(width)}  (${repeats} more such rows)`);
    start += repeats * ROW_BYTES;
  }
  return lines;
}

function heading({ name, kind, type, size, align, fillings }: Section): string {
  const title = kind === "alias" ? `type ${name} = ${type}` : `${kind} ${name}`;
  const padding = kind !== "struct" ? 0 : fillings[0].spans
    .reduce((sum, span) => span.kind === "padding" ? sum + span.size : sum, 0);
  const extra = padding > 0 ? `, ${padding} of padding` : "";
  return `${shown(title)}: ${counted(size, "byte")}, aligned to ${align}${extra}`;
}

/** One type as a heading, then a table and a byte map for each way that it is filled. */
export function sectionLines(section: Section): string[] {
  const { kind, fillings, size } = section;
  if (kind === "enum" && fillings.every(({ spans }) => spans.length === 1)) {
    const tags = fillings.map(({ label }) => `  ${shown(label!)}`);
    return [`${heading(section)}, as ${fillings[0].spans[0].type}`, ...tags];
  }
  const groups = fillings.map(marked);
  const widths = groups.flat().map(cellsOf).reduce(
    (widest, cells) => widest.map((width, column) => Math.max(width, cells[column].length)),
    HEADINGS.map(({ length }) => length),
  );
  const row = (cells: string[]) =>
    cells.map((cell, at) => at < 3 ? cell.padStart(widths[at]) : cell.padEnd(widths[at]))
      .join("  ").trimEnd();
  const body = groups.flatMap((spans, index) => {
    const { label } = fillings[index];
    const lines = [
      ...spans.map((span) => row(cellsOf(span))),
      ...byteMap(spans, size, widths[1]).map((line, at) => `${at === 0 ? "map" : "   "}${line}`),
    ];
    return [...(label === undefined ? [] : [shown(label)]), ...lines.map((line) => `  ${line}`)];
  });
  const lines = groups.some((spans) => spans.length > 0) ? [`  ${row(HEADINGS)}`, ...body] : body;
  return [heading(section), ...lines.map((line) => `  ${line}`)];
}
