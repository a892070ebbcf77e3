import { join } from "node:path";
import { numberOf } from "./numbers.ts";
import { refusal } from "./refusal.ts";
import { MODULE, SQL } from "./source.ts";

const EXTENSION = String.raw`\.(?:sql|m?[jt]s)$`;
const DOWN = /\.(down|undo|rollback|revert)\.(sql|m?[jt]s)$|^[\d.]+\.undo\.|^U\d/i;
/** Ends the name of a down file, but also that of a migration such as `4_scale_down.sql`. */
export const MAYBE_DOWN = new RegExp(`[-_ ]+(down|undo|rollback|revert)${EXTENSION}`, "i");
const UP_ENDING = new RegExp(`([-_. ]+up)?${EXTENSION}`, "i");
const MAYBE_UP = new RegExp(`[-_ ]up${EXTENSION}`, "i");

/** The down files. One that only may be is told by the up file of the same name. */
export function downFilesAmong(folder: string, items: readonly string[]): Set<string> {
  const files = items.filter((item) => (SQL.test(item) || MODULE.test(item)) && numberOf(item));
  const stemOf = (item: string, ending: RegExp) => item.replace(ending, "").toLowerCase();
  const titleOf = (stem: string) => stem.slice(numberOf(`${stem}.sql`)?.text.length);
  const ups = new Set(files.map((item) => stemOf(item, UP_ENDING)));
  const candidates = files.filter((item) => !DOWN.test(item) && MAYBE_DOWN.test(item));
  const paired = new Set(candidates.filter((item) => ups.has(stemOf(item, MAYBE_DOWN))));

  const upTitles = new Set(
    files.filter((item) => MAYBE_UP.test(item)).map((item) => titleOf(stemOf(item, UP_ENDING))),
  );
  const doubtful = candidates.find((item) =>
    !paired.has(item) && (paired.size > 0 || upTitles.has(titleOf(stemOf(item, MAYBE_DOWN))))
  );
  if (doubtful) {
    throw refusal(
      join(folder, doubtful),
      "it is named like a down file, but no up file has its number and name. If it undoes a " +
        "migration, name it after that one. If it is meant to run, end its name in .up.sql",
    );
  }
  return new Set([...files.filter((item) => DOWN.test(item)), ...paired]);
}
