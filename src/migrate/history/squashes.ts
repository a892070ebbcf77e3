import { label } from "../core/entry.ts";
import { cannotMigrate } from "../core/failure.ts";
import type { Status } from "./status.ts";

/**
 * A squash stands in the list as all the entries that it replaced, and the last of them has its SQL.
 * Only that one is run, and the others are recorded with it, so a database needs all or none.
 */
export function withSquashes(status: Status): Status {
  const { entries, version, to, pending } = status;
  const squashAt = (index: number) => entries[index]?.origin?.squashedInto;
  const squashes = new Set(pending.flatMap(({ origin }) => origin?.squashedInto ?? []));
  if (squashes.size === 0) return status;

  const outside = entries.find(({ index }) =>
    (index < version || index >= to) && squashes.has(squashAt(index)!)
  );
  if (outside) {
    const last = squashAt(outside.index);
    const lacking = pending.find((it) => squashAt(it.index) === last)!;
    const reason = outside.index < version
      ? "it has only some of the migrations that were squashed into one file, and lacks " +
        `${label(lacking)}. Check out the folder as it was before the squash, migrate to ` +
        `${last}, and then migrate with this folder`
      : `version ${to} is in the middle of a squash. Stop after ${last}, or before that squash`;
    const obstacle = cannotMigrate(reason, { code: "history", index: lacking.index });
    return { ...status, obstacle };
  }
  const runs = pending.filter(({ name, origin }) => (origin?.squashedInto ?? name) === name);
  return { ...status, pending: runs };
}
