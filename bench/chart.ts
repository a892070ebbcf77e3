import { ratioText } from "./format.ts";
import type { Row } from "./race.ts";

const WIDTH = 1010;
const LINE = 22;
const TOP = 56;
/** Where a ratio of 1 lies, and the pixels to a factor of ten. */
const EVEN = 770;
const DECADE = 90;

function text(x: number, y: number, content: string, anchor = "start"): string {
  const escaped = content.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  return `<text x="${x.toFixed(1)}" y="${y}" text-anchor="${anchor}">${escaped}</text>`;
}

function xOf(ratio: number): number {
  return EVEN + Math.log10(ratio) * DECADE;
}

function bar(row: Row, index: number): string {
  const ratio = row.ours / row.theirs;
  const [x, y] = [xOf(ratio), TOP + index * LINE];
  const fill = ratio <= 1 ? "#2a7ab0" : "#d9822b";
  const [left, width] = [Math.min(x, EVEN), Math.abs(x - EVEN)].map((value) => value.toFixed(1));
  return [
    text(10, y + 12, `${row.work}, beside ${row.beside}`),
    `<rect x="${left}" y="${y}" width="${width}" height="15" fill="${fill}"/>`,
    text(Math.max(x, EVEN) + 6, y + 12, ratioText(ratio)),
  ].join("\n");
}

/** One bar a comparison, on a logarithmic scale: left of the line costs less than the peer. */
export function chart(rows: readonly Row[]): string {
  const height = TOP + rows.length * LINE + 10;
  const grid = [0.01, 0.1, 1, 10, 100].map((ratio) => {
    const stroke = ratio === 1 ? "#333" : "#ddd";
    const line = `<path d="M${xOf(ratio)} ${TOP - 6}V${height - 10}" stroke="${stroke}"/>`;
    return `${line}\n${text(xOf(ratio), TOP - 12, ratioText(ratio), "middle")}`;
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" font-family="sans-serif" font-size="12">`,
    `<rect width="${WIDTH}" height="${height}" fill="#fff"/>`,
    text(
      10,
      22,
      "evolvebox's time or memory as a multiple of each peer's. Left of the line is less.",
    ),
    ...grid,
    ...rows.map(bar),
    "</svg>\n",
  ].join("\n");
}
