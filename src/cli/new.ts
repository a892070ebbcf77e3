import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { decode } from "../migrate/folder/decode.ts";
import { listSources, MAYBE_DOWN, type Source } from "../migrate/folder/listing.ts";
import { compareNumbers, type Numbered, numberOf } from "../migrate/folder/numbers.ts";
import { type Command, UsageError } from "./command.ts";
import { DEFAULT_FOLDER } from "./migration_options.ts";
import { PLACEHOLDER } from "./placeholder.ts";

export const newCommand: Command = {
  summary: "Create the next migration, in the folder's own style",
  positionals: ["<name>", "[folder]"],
  options: {},

  run({ positionals: [title, folder = DEFAULT_FOLDER] }) {
    const name = title.normalize().trim().replace(/\s+/g, "_");
    if (!/^[\p{L}\p{N}][\p{L}\p{M}\p{N}_-]*$/u.test(name)) {
      throw new UsageError(`Cannot name a migration "${title}": use letters, digits, _ and -`);
    }
    const last = existsSync(folder) ? listSources(folder).at(-1) : undefined;
    const path = join(folder, last ? pathAfter(last, name) : `0001_${name}.sql`);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, templateAfter(last), { flag: "wx" });
    return { lines: [path], json: { path } };
  },
};

function pathAfter({ number, item, path }: Source, name: string): string {
  const flyway = /^v/i.test(item);
  const separator = /^(__|\.do\.|-)/i.exec(item.slice(number.text.length))?.[0] ??
    (flyway ? "__" : /\.do\.sql$/i.test(item) ? ".do." : "_");
  const stem = nextNumber(number) + separator + name;
  if (basename(path) !== item) return join(stem, basename(path).toLowerCase());
  const saysUp = /\.up\.sql$/i.test(item) || MAYBE_DOWN.test(`${stem}.sql`);
  return stem + (saysUp ? ".up.sql" : ".sql");
}

/** The time if the folder goes by time and the clock is past its last file, else one more. */
function nextNumber(last: Numbered): string {
  const following = String(last.parts[0] + 1n);
  const letter = /^v/i.exec(last.text)?.[0] ?? "";
  if (!/^(19|20)(\d{6}){1,2}$/.test(following)) {
    return letter + following.padStart(/\d+/.exec(last.text)![0].length, "0");
  }
  const now = new Date().toISOString().replace(/\D/g, "").slice(0, following.length);
  const stamp = compareNumbers(numberOf(now)!, last) > 0 ? now : following;
  return /^\d{4}-/.test(last.text) ? stamp.replace(/(....)(..)(..)/, "$1-$2-$3-") : letter + stamp;
}

function templateAfter(last: Source | undefined): string {
  const text = last ? decode(readFileSync(last.path), last.path) : "";
  if (/^-- *\+goose/im.test(text)) return `-- +goose Up\n${PLACEHOLDER}\n\n-- +goose Down\n`;
  if (/^-- *migrate:up/im.test(text)) return `-- migrate:up\n${PLACEHOLDER}\n\n-- migrate:down\n`;
  // Without the name, which could read as a down marker.
  return `${PLACEHOLDER}\n`;
}
