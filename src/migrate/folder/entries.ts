import { createHash } from "node:crypto";
import { fileURLToPath } from "node:url";
import type { SqlMigration } from "../migration.ts";
import type { Origin } from "../takeover/origin.ts";
import { BREAKPOINT } from "./drizzle.ts";
import { decode, readBytes, refuseOversize } from "./files.ts";
import { isRepeatable, isVersioned } from "./flyway.ts";
import { listFolder, type Listing } from "./listing.ts";
import { type Source, UP_FILE } from "./names.ts";
import { compareNumbers } from "./numbers.ts";
import { checkFolderOptions, type FolderOptions } from "./options.ts";
import { fillPlaceholders } from "./placeholders.ts";
import { upSection } from "./sections.ts";
import { expandSquash } from "./squashed.ts";
import { type FileSettings, invalidSetting, settingsOf } from "./settings.ts";

/** An entry of a folder's list, as plain data. `module` is the path of one yet to be imported. */
export type FolderEntry =
  & { readonly name: string; readonly origin?: Origin }
  & (SqlMigration | { readonly module: string });

/** Reads a folder's SQL, and imports nothing. */
export function readFolder(folder: string | URL, options?: FolderOptions): FolderEntry[] {
  if (!(folder instanceof URL) && (typeof folder !== "string" || folder === "")) {
    throw new TypeError("Cannot read migrations: the folder must be a path or a file URL");
  }
  const { placeholders = {}, onLeftOut } = checkFolderOptions(options);
  const isUrl = folder instanceof URL || folder.startsWith("file://");
  const listing = listFolder(isUrl ? fileURLToPath(folder) : folder);
  refuseOversize(
    [...listing.sources, ...listing.repeatables].flatMap(({ path, settingsPath }) =>
      [path, settingsPath ?? []].flat()
    ),
  );

  const places = placesOf(listing);
  const repeatables = listing.repeatables.map((source) => {
    const { origin: { refusal }, ...entry } = sqlEntryOf(source, placeholders);
    return refusal ? { ...entry, origin: { refusal } } : entry;
  });
  if (repeatables.length > 0) places.push({ ...places.pop(), repeatables });
  const entries = listing.sources.flatMap((source, index) => {
    const { origin, ...entry } = source.form === "module"
      ? { name: source.name, module: source.path, origin: {} }
      : sqlEntryOf(source, placeholders);
    const known = Object.entries({ ...origin, ...places[index] })
      .filter(([, value]) => value !== undefined);
    const whole = known.length > 0 ? { ...entry, origin: Object.fromEntries(known) } : entry;
    return expandSquash(whole, source.path);
  });
  for (const { path, reason } of listing.leftOut) onLeftOut?.({ path, reason });
  return entries;
}

/** The entry for a file of SQL, of which `sectionOf` picks what runs. */
export function sqlEntryOf(
  source: Source,
  placeholders: NonNullable<FolderOptions["placeholders"]>,
  sectionOf: typeof upSection = upSection,
): SqlMigration & { name: string; origin: Origin } {
  const { name, path, when } = source;
  const bytes = readBytes(path);
  const text = decode(bytes, path);
  const { sql: template, ...section } = sectionOf(text, path);

  const settings = settingsOf(source);
  const isOff = (key: keyof FileSettings) => settings[key] === "false";
  const isFlyways = isVersioned(source) || isRepeatable(source);
  const { sql, refusal } = placeholders && isFlyways && !isOff("placeholderReplacement")
    ? fillPlaceholders(template, placeholders)
    : { sql: template, refusal: undefined };
  const drizzles = when !== undefined || text.includes(BREAKPOINT);
  const origin: Origin = {
    refusal: section.refusal ?? invalidSetting(settings) ?? refusal,
    template: sql === template ? undefined : template,
    hash: drizzles ? createHash("sha256").update(bytes).digest("hex") : undefined,
    when,
  };
  const outside = !section.transaction || isOff("executeInTransaction") ||
    isOff("run_in_transaction");
  return outside ? { name, sql, transaction: false, origin } : { name, sql, origin };
}

/** For each migration, what a database needs if an older release or another tool migrated it. */
function placesOf({ sources, leftOut }: Listing): Origin[] {
  const byNumber = sources.toSorted((a, b) =>
    Number(a.nested ?? false) - Number(b.nested ?? false) || compareNumbers(a.number, b.number)
  );
  const positions = new Map(byNumber.map((source, position) => [source, position]));
  const firstMoved = sources.findIndex((source, index) => source !== byNumber[index]);
  const names = leftOut.flatMap(({ name }) => name ?? []);
  const hasUpFiles = sources.some(({ path }) => UP_FILE.test(path));
  return sources.map((source, index) => ({
    plainSql: (hasUpFiles && source.form === "file" && !UP_FILE.test(source.path)) || undefined,
    byNumber: firstMoved >= 0 && index >= firstMoved ? positions.get(source) : undefined,
    nested: source.nested,
    leftOut: index === 0 && names.length > 0 ? names : undefined,
  }));
}
