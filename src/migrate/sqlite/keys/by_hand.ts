import { foldCase } from "../../sql/tokenizer.ts";
import type { SqliteStep } from "../step.ts";
import { mayReplace, namesIn } from "../target.ts";
import type { StandIn } from "./triggers.ts";

/**
 * Whether a step that drops a table, and does not say where keys are off, looks after a key's
 * children itself. It then counts on keys being off, and an action would lose rows that it keeps.
 */
export function mindsChildren(step: SqliteStep, { key, to }: StandIn): boolean {
  if (!step.needsKeysOff || step.keysOff) return false;
  const parent = foldCase(key.parent), child = foldCase(key.child.name);
  let copied = false, emptied = false, emptiedAfterCopy = false;
  for (const [{ text }, { action, name, rest }] of step.targets) {
    if (name === child && action === "UPDATE") {
      const assigned = namesIn(text.split(/\bWHERE\b/i)[0]);
      if (key.from.some((column) => assigned.has(foldCase(column)))) return true;
    }
    if (name !== parent) {
      copied ||= (action === "INSERT" || action === "CREATE") && /\bSELECT\b/i.test(text) &&
        namesIn(text).has(parent);
    } else if (action === "DELETE") {
      emptied = true;
      emptiedAfterCopy ||= copied;
    } else if (action === "INSERT") {
      const columns = rest[0] === "("
        ? namesIn(text.slice(text.indexOf("("), text.indexOf(")")))
        : undefined;
      const givesKey = to.every((column) => columns?.has(column) ?? true);
      if (givesKey && (emptied || mayReplace(text))) return true;
    } else if (action === "DROP" && emptiedAfterCopy) return true;
  }
  return false;
}
