// A squash file begins with a comment for each migration that it replaced, and is read as all of
// them. So a history has the same rows and versions, whether it began before the squash or after.
import { checksumOf } from "../sql/checksum.ts";
import { directivesOf } from "../sql/directives.ts";
import type { Dialect } from "../sql/tokenizer.ts";
import { cannotRead } from "./files.ts";
import type { FolderEntry } from "./read.ts";

const HEADER =
  /^(?:[;\s]|--.*\r?\n)*?-- evolvebox: squash (\w+)((?:\s+-- evolvebox: was [\w,]+ .+)+)/;

/** The text of a file that stands for these migrations, and runs `sql` in their place. */
export function squashFile(
  replaced: readonly FolderEntry[],
  sql: string,
  dialect: Dialect,
): string {
  const lines = replaced.map((entry) => {
    const { name, origin, sql } = { sql: "", ...entry };
    const accepted = directivesOf(sql, dialect, "replaces").map((text) => text.split(/\s/)[0]);
    const checksums = [origin?.checksum ?? checksumOf(sql, dialect), ...accepted];
    return `-- evolvebox: was ${checksums} ${name}`;
  });
  return `-- evolvebox: squash ${shortChecksumOf(sql)}\n${lines.join("\n")}\n\n${sql}\n`;
}

/** Whether a file's text is that of a squash. */
export function isSquash(text: string): boolean {
  return HEADER.test(text);
}

/** The entries that a squash file stands for, of which the last has the SQL. Any other entry stays. */
export function expandSquash(entry: FolderEntry, path: string): FolderEntry[] {
  const header = "sql" in entry && HEADER.exec(entry.sql);
  if (!header) return [entry];
  // No history holds this file's own checksum, so an edit would otherwise go unseen.
  const checksum = shortChecksumOf(entry.origin?.template ?? entry.sql);
  if (header[1] !== checksum) {
    throw cannotRead(
      path,
      "it was edited after the squash, and no database that exists would get the edit. Restore it " +
        `and add a new migration, or accept the edit with "-- evolvebox: squash ${checksum}"`,
    );
  }
  const lines = [...header[2].matchAll(/was (\S+) (.+)/g)];
  const squashedInto = lines.at(-1)![2].trim();
  const { repeatables, leftOut, byNumber, ...own } = entry.origin ?? {};
  return lines.map(([, checksums, name], at) => {
    const [checksum, ...accepted] = checksums.split(",");
    const sql = accepted.map((sum) => `\n-- evolvebox: replaces ${sum}`).join("");
    const origin = { squashedInto, checksum, byNumber, leftOut: at === 0 ? leftOut : undefined };
    return at < lines.length - 1 ? { name: name.trim(), sql, origin } : {
      ...entry,
      name: squashedInto,
      sql: entry.sql + sql,
      origin: { ...own, ...origin, repeatables },
    };
  });
}

function shortChecksumOf(sql: string): string {
  return checksumOf(sql, "postgres").slice(0, 12);
}
