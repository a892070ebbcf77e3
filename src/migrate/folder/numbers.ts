/** The number that a migration's file or folder begins with. */
export interface Numbered {
  /** As written, with Flyway's letter. */
  readonly text: string;
  /** Compared in order: `V1.10` is `[1n, 10n]`. There are no trailing zeros. */
  readonly parts: readonly bigint[];
}

const FLYWAY = /^[VU](\d+(?:[._]\d+)*)(?=__|\.sql$)/i;
const TIME = String.raw`[-_.T](\d\d)[-_.]?(\d\d)[-_.]?(\d\d)`;
// After a dot, one digit is more likely part of a version.
const MONTH_OR_DAY = String.raw`(\d\d|(?<!\.)\d)`;
// Diesel's is `2024-01-31-120000`, lately with a counter after it.
const DATE = new RegExp(
  String
    .raw`^((?:19|20)\d\d)[-_.]${MONTH_OR_DAY}[-_.]${MONTH_OR_DAY}(?:${TIME}(?:-(\d{4}))?)?(?!\d)`,
);
// A time or a counter after a plain date orders the migrations of that day.
const WITHIN_DAY = /^((?:19|20)\d{6}[-_]\d+)(?=[-_.])/;
const PLAIN = /^(\d+(?:\.\d+)*)/;

/** Reads the number at the start of a name, if there is one. */
export function numberOf(name: string): Numbered | undefined {
  const date = DATE.exec(name);
  const match = date ?? FLYWAY.exec(name) ?? WITHIN_DAY.exec(name) ?? PLAIN.exec(name);
  if (match === null) return undefined;
  const digits = date
    ? [
      date.slice(1, 7).map((part) => part?.padStart(2, "0")).join("").padEnd(14, "0"),
      date[7] ?? "0",
    ]
    : match[1].split(/[-._]/);
  const parts = digits.map(BigInt);
  while (parts.length > 1 && parts.at(-1) === 0n) parts.pop();
  return { text: match[0], parts };
}

/** Orders by value, so that 9 comes before 10. */
export function compareNumbers({ parts: a }: Numbered, { parts: b }: Numbered): number {
  for (let at = 0; at < Math.max(a.length, b.length); at++) {
    const difference = (a[at] ?? 0n) - (b[at] ?? 0n);
    if (difference !== 0n) return difference < 0n ? -1 : 1;
  }
  return 0;
}
