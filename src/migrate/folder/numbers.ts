import { compareVersions, versionFrom } from "../takeover/match.ts";

/** The number that a migration's file or folder begins with. */
export interface Numbered {
  /** As written, with Flyway's letter. */
  readonly text: string;
  /** Compared in order: `V1.10` is `[1n, 10n]`. There are no trailing zeros. */
  readonly parts: readonly bigint[];
}

const FLYWAY = /^[VU](\d+(?:[._]\d+)*)(?=__|\.sql$)/i;
const YEAR = String.raw`((?:19|20)\d\d)`;
const TIME = String.raw`[-_.T](\d\d)[-_.]?(\d\d)[-_.]?(\d\d)`;
// After a dot, one digit is more likely part of a version.
const MONTH_OR_DAY = String.raw`(\d\d|(?<!\.)\d)`;
// Diesel's is `2024-01-31-120000`, lately with a counter after it.
const DATE = new RegExp(
  String.raw`^${YEAR}[-_.]${MONTH_OR_DAY}[-_.]${MONTH_OR_DAY}(?:${TIME}(?:-(\d{4}))?)?(?!\d)`,
);
// A time or a counter after a plain date orders the migrations of that day.
const WITHIN_DAY = /^((?:19|20)\d{6}[-_]\d+)(?=[-_.])/;
const PLAIN = /^(\d+(?:\.\d+)*)/;

/** Reads the number at the start of a name, if there is one. */
export function numberOf(name: string): Numbered | undefined {
  const date = DATE.exec(name);
  const match = date ?? FLYWAY.exec(name) ?? WITHIN_DAY.exec(name) ?? PLAIN.exec(name);
  if (match === null) return undefined;
  const moment = date?.slice(1, 7).map((part) => part?.padStart(2, "0")).join("").padEnd(14, "0");
  const digits = date ? [moment, date[7] ?? "0"] : match[1].split(/[-._]/);
  return { text: match[0], parts: versionFrom(digits.join("."))! };
}

/** Orders by value, so that 9 comes before 10. */
export function compareNumbers(a: Numbered, b: Numbered): number {
  return compareVersions(a.parts, b.parts);
}

/** Stands for the number of a migration that has none, which Prisma and Drizzle allow. */
export const NO_NUMBER: Numbered = { text: "", parts: [] };

/** Matches a date that is written as eight digits. */
export const DATED = /^(?:19|20)\d{6}/;
const EPOCH_DIGITS = 13, MILLISECOND_DATE_DIGITS = 17;

/**
 * Orders these numbers as {@linkcode compareNumbers} does, except that dates written to different
 * precisions are in date order.
 */
export function dateOrderOf(numbers: readonly Numbered[]): typeof compareNumbers {
  const digits = numbers.map(({ parts }) => String(parts[0]));
  const widths = new Set(digits.filter((text) => DATED.test(text)).map(({ length }) => length));
  // node-pg-migrate writes the time either way, and a folder may have gone from one to the other.
  const withEpochs = widths.has(MILLISECOND_DATE_DIGITS) &&
    digits.some(({ length }) => length === EPOCH_DIGITS);
  if (widths.size < 2 && !withEpochs) return compareNumbers;
  const moments = new Map(numbers.map((number) => [number, momentOf(number, withEpochs)]));
  return (a, b) => compareNumbers(moments.get(a)!, moments.get(b)!);
}

/** A date as fourteen digits, with whatever is finer than a second after them. */
function momentOf(number: Numbered, withEpochs: boolean): Numbered {
  const [first, ...rest] = number.parts;
  let digits = String(first);
  if (withEpochs && digits.length === EPOCH_DIGITS) {
    digits = new Date(Number(first)).toISOString().replace(/\D/g, "");
  }
  if (!DATED.test(digits)) return number;
  // `20240301_120000` has its time apart. One digit after a date is a counter.
  if (digits.length === 8 && /^\d{8}[-_]\d{6}$/.test(number.text)) {
    digits = number.text.replace(/\D/, "");
    rest.length = 0;
  }
  const time = digits.length === 9 ? digits[8].padStart(6, "0") : digits.slice(8, 14);
  const second = digits.slice(0, 8) + time.padEnd(6, "0");
  return { ...number, parts: [BigInt(second), BigInt(digits.slice(14).padEnd(9, "0")), ...rest] };
}
