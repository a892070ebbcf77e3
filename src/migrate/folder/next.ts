import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import { listFolder } from "./listing.ts";
import { MAYBE_DOWN, nameOfFile, type Source, UP_FILE } from "./names.ts";
import { compareNumbers, NO_NUMBER, type Numbered, numberOf } from "./numbers.ts";
import { markedFor, orderOf } from "./tool.ts";

/**
 * The path of a new migration that is in the folder's own style and comes last in its order, and
 * the tool whose markers a file of SQL there has.
 */
export function nextMigration(
  folder: string,
  title: string,
  extension: "sql" | "ts" = "sql",
): { path: string; markers?: "goose" | "dbmate" } {
  const { tool, sources = [], leftOut = [] } = existsSync(folder) ? listFolder(folder) : {};
  // The end of Drizzle's journal need not have its highest number.
  const last = sources.toSorted(orderOf(tool, sources)).at(-1);
  if (!last) return { path: join(folder, `0001_${title}.${extension}`) };
  const model = sources.findLast(({ form }) => form !== "module") ?? last;

  const taken = new Set(leftOut.map(({ name = "" }) => numberOf(name)?.text));
  let number = nextNumber(last.number);
  while (taken.has(number)) number = nextNumber(numberOf(`${number}.sql`)!);
  let stem = number + separatorOf(last) + title;
  if (tool === "Prisma") {
    // As text, 10 comes before 9, and any number before a word.
    const stems = [stem, `${now()}_${title}`, `${last.number.text}1_${title}`];
    const isLast = (name: string) => orderOf(tool, [])({ ...last, name }, last) > 0;
    stem = stems.find(isLast) ?? `${last.name}_${title}`;
  }

  if (extension === "sql" && model.form === "folder") {
    return { path: join(folder, stem, basename(model.path).toLowerCase()) };
  }
  const saysUp = (extension === "sql" && UP_FILE.test(model.item)) ||
    MAYBE_DOWN.test(`${stem}.sql`);
  return {
    path: join(folder, `${stem}${saysUp ? ".up" : ""}.${extension}`),
    markers: extension === "sql" && model.form === "file" ? markedFor(model.path) : undefined,
  };
}

function separatorOf({ item, number }: Source): string {
  return /^(__|\.do\.|-)/i.exec(item.slice(number.text.length))?.[0] ??
    (/^v\d/i.test(item) ? "__" : /\.do$/i.test(nameOfFile(item)) ? ".do." : "_");
}

function now(): string {
  return new Date().toISOString().replace(/\D/g, "").slice(0, 14);
}

/** The time if the folder goes by time and the clock is past its last file, else one more. */
function nextNumber(last: Numbered): string {
  if (last === NO_NUMBER) return "0001";
  const following = String(last.parts[0] + 1n);
  const letter = /^v/i.exec(last.text)?.[0] ?? "";
  if (!/^(19|20)(\d{6}){1,2}$/.test(following)) {
    return letter + following.padStart(/\d+/.exec(last.text)![0].length, "0");
  }
  const time = now().slice(0, following.length);
  const stamp = compareNumbers(numberOf(time)!, last) > 0 ? time : following;
  return /^\d{4}-/.test(last.text) ? stamp.replace(/(....)(..)(..)/, "$1-$2-$3-") : letter + stamp;
}
