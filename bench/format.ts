import type { Row } from "./race.ts";

const STEPS = {
  ns: [["ns", 1], ["µs", 1e3], ["ms", 1e6], ["s", 1e9]],
  bytes: [["B", 1], ["kB", 1e3], ["MB", 1e6], ["GB", 1e9]],
} as const;

function rounded(value: number): number {
  return Number(value.toPrecision(3));
}

function amount(value: number, unit: Row["unit"]): string {
  const [name, size] = STEPS[unit].findLast(([, size]) => value >= size) ?? STEPS[unit][0];
  return `${rounded(value / size)} ${name}`;
}

/** Our cost as a multiple of theirs. A small one reads better as a fraction. */
export function ratioText(ratio: number): string {
  return ratio <= 0.5 ? `1/${rounded(1 / ratio)}` : `${rounded(ratio)}x`;
}

/** A Markdown table with a line for each piece of work, padded so that it reads in a terminal. */
export function table(rows: readonly Row[]): string {
  const cells = [
    ["Work", "Cost", "As a multiple of the alternative"],
    ...Array.from(Map.groupBy(rows, ({ work }) => work), ([work, peers]) => [
      work,
      amount(peers[0].ours, peers[0].unit),
      peers.map(({ ours, theirs, beside }) => `${ratioText(ours / theirs)} ${beside}`).join("; "),
    ]),
  ];
  const widths = cells[0].map((_, column) => Math.max(...cells.map((line) => line[column].length)));
  cells.splice(1, 0, widths.map((width) => "-".repeat(width)));
  return cells.map((line) =>
    `| ${line.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`
  ).join("\n");
}
