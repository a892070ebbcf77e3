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

function verdict({ ours, theirs }: Row, bound: number | undefined): string {
  if (bound === undefined) return "";
  return `${ratioText(bound)} ${ours / theirs <= bound ? "met" : "MISSED"}`;
}

/** A Markdown table, padded so that it also reads in a terminal. */
export function table(rows: readonly Row[]): string {
  const cells = [
    ["Work", "Ours", "Beside", "Theirs", "Ratio", "Target", "Aim"],
    ...rows.map((row, index) => {
      const isRepeat = rows[index - 1]?.work === row.work;
      return [
        isRepeat ? "" : row.work,
        isRepeat ? "" : amount(row.ours, row.unit),
        row.beside,
        amount(row.theirs, row.unit),
        ratioText(row.ours / row.theirs),
        verdict(row, row.must),
        verdict(row, row.aim),
      ];
    }),
  ];
  const widths = cells[0].map((_, column) => Math.max(...cells.map((line) => line[column].length)));
  cells.splice(1, 0, widths.map((width) => "-".repeat(width)));
  return cells.map((line) =>
    `| ${line.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`
  ).join("\n");
}
