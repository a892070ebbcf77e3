import type { Entry } from "../core/entry.ts";
import type { Table } from "./catalogue.ts";
import { accountOf } from "./claims.ts";
import type { Row } from "./rows.ts";
import { knownTools, TELLING_NAMES, type Tool } from "./tools.ts";

// Narrower than what is listed, because the rows of such a table are read on the off chance.
const NAMED_FOR_MIGRATIONS = /migration|schema_?(version|history|change)/i;

/** The tool that a table's name and columns show, or else each way to read a program's own. */
export function toolsThatFit({ name, columns }: Table, isNamed: boolean): Tool[] {
  const all = knownTools(), lowerName = name.toLowerCase();
  const fitting = all.filter((tool) => tool.columns.every((column) => columns.has(column)));
  const [own, known] = [true, false].map((is) => fitting.filter((t) => !!t.commonplace === is));
  const isNamesake = ({ tables }: Tool) => tables.includes(lowerName);

  const tool = known.find(isNamesake) ?? known.find(({ distinctive }) => distinctive) ??
    // The more columns agree, the surer. With one, any tool would do.
    known.find(({ read, columns }) => isNamed && read && columns.length > 1);
  if (tool) return [tool];
  const isTelling = TELLING_NAMES.includes(lowerName);
  const mayBeOwn = isNamed || (isTelling ? own.some(isNamesake) : NAMED_FOR_MIGRATIONS.test(name));
  if (mayBeOwn && own.length > 0) return own;
  if (!isNamed && !isTelling) return [];
  const namesakes = all.filter(isNamesake);
  const toolName = namesakes.length === 1 ? namesakes[0].name : "another tool";
  return [{ name: toolName, tables: [], columns: [] }];
}

/** The way to read these rows by which they show the most entries: by name, or else by number. */
export function likeliest(
  tools: readonly Tool[],
  rows: readonly Row[] | undefined,
  entries: readonly Entry[],
): Tool {
  if (!tools[0].commonplace || !rows) return tools[0];
  const scored = tools.flatMap((tool) => {
    const { proven, applied } = accountOf(tool, tool.read!(rows), entries);
    // Any table has an id, so that counts only beside a file's name.
    if (tool.columns[0] === "id" && proven.size === 0) return [];
    return { tool, proven: proven.size, applied: applied.size };
  }).sort((a, b) => b.proven - a.proven || b.applied - a.applied);
  return scored[0]?.tool ?? { ...tools[0], read: undefined };
}
