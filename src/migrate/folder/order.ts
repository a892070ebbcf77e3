import { compareNumbers, dateOrderOf, isDated, NO_NUMBER } from "./numbers.ts";
import type { Source } from "./source.ts";
import type { Tool } from "./tool.ts";

const BY_NUMBER_ALONE: readonly (Tool | undefined)[] = [
  "Flyway",
  "Postgrator",
  "goose",
  "golang-migrate or sqlx",
];

/** How a tool orders these migrations. Drizzle's journal comes before this. */
export function orderOf(
  tool: Tool | undefined,
  sources: readonly Source[],
): (a: Source, b: Source) => number {
  if (tool === "Prisma") {
    const { compare } = new Intl.Collator("en");
    return (a, b) => compare(a.name, b.name) || compareText(a.item, b.item);
  }
  // dbmate goes by the text, so a day comes after its own times: `_` follows the digits.
  if (tool === "dbmate" && sources.every(({ number }) => number === NO_NUMBER || isDated(number))) {
    return (a, b) => compareText(a.item, b.item);
  }
  const compare = BY_NUMBER_ALONE.includes(tool)
    ? compareNumbers
    : dateOrderOf(sources.map(({ number }) => number));
  const compareTwins = twinOrderOf(tool);
  return (a, b) => compare(a.number, b.number) || compareTwins(a, b) || compareText(a.item, b.item);
}

function twinOrderOf(tool: Tool | undefined): (a: Source, b: Source) => number {
  if (tool === "node-pg-migrate") {
    const { compare } = new Intl.Collator("en", { numeric: true, ignorePunctuation: true });
    return (a, b) => compare(a.item, b.item);
  }
  const versionOf = ({ item }: Source) => item.split("_")[0].replaceAll("-", "");
  return (a, b) => tool === "Diesel" ? compareText(versionOf(a), versionOf(b)) : 0;
}

function compareText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}
