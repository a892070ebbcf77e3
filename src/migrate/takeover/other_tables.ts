import type { Engine } from "../core/engine.ts";
import type { Entry } from "../core/entry.ts";
import type { Task } from "../core/task.ts";
import { MigrationError } from "../error.ts";
import { type Note, readNote } from "../history/note.ts";
import type { State } from "../history/read.ts";
import type { Status } from "../history/status.ts";
import { namePattern, parseTableName } from "../sql/names.ts";
import { listTables, readRows, type Table } from "./catalogue.ts";
import { type Matches, matchRuns } from "./match.ts";
import { knownTools, type Repeated, RESERVED_NAME, type Row, type Tool } from "./tools.ts";

/** Another tool's table that may tell how far this list has come. */
export interface OtherTable extends Matches {
  readonly tool: string;
  /** With its schema, unless that is the list's. */
  readonly table: string;
  /** False if it may as well be another tenant's or another program's. */
  readonly certain: boolean;
  /** How its rows name migrations. Undefined if they cannot be seen or understood. */
  readonly keys: readonly string[] | undefined;
  readonly repeated: readonly Repeated[];
}

/** Whether nothing of evolvebox's says how far the database has come. */
export function hasNoHistory({ version, history }: State): boolean {
  return version === 0 && history === undefined;
}

/** Whether a table is certainly this list's, and has a row about it. */
export function isAboutList({ certain, reach }: OtherTable): boolean {
  return certain && reach > 0;
}

/** The note's field by which the tables that go beyond `version` are no longer believed. */
export function overruleBeyond(version: number, others: readonly OtherTable[]): Note["overruled"] {
  const beyond = others.filter(({ reach }) => reach > version);
  if (beyond.length > 0) return Object.fromEntries(beyond.map(({ table, keys }) => [table, keys!]));
}

/** Finds and reads the tables of other tools, by their names and columns, in any schema. */
export function* findOtherTables(engine: Engine, status: Status): Task<OtherTable[]> {
  const { entries, state } = status, { takeOver, historyTable } = engine.settings;
  const note = yield* readNote(engine);
  const wanted = parseTableName(typeof takeOver === "string" ? takeOver : note.table ?? "");
  const tables = yield* listTables(engine, state.tables, wanted?.name);
  const named = tables.find(({ schema, name }) =>
    name === wanted?.name && schema === (wanted.schema ?? engine.schema)
  );

  const others: OtherTable[] = [];
  // In a database that is not new, a name that fits no table may be a slip of the pen.
  if (wanted && !named && hasNoHistory(state) && state.tables.length > 0) {
    throw new MigrationError(
      `Cannot take over from the table ${takeOver}: there is none of that name`,
      { code: "needs-baseline" },
    );
  }
  for (const table of named ? [named] : tables) {
    const candidates = toolsThatFit(table, table === named);
    if (candidates.length === 0) continue;
    const location = table === named ? "own" : locationOf(table, candidates[0], engine.schema);
    // A neighbour matters only at first, and only until it has a history of evolvebox's too.
    const isSettled = !hasNoHistory(state) || table.besideOurs || historyTable?.schema;
    if (location === "neighbour" && isSettled && !hasDrizzlesName(table)) continue;

    const label = table.schema === engine.schema ? table.name : `${table.schema}.${table.name}`;
    const rows = table.readable ? yield* readRows(engine, table) : undefined;
    const tool = bestReading(candidates, rows, entries);
    const overruled = new Set(Object.entries(note.overruled ?? {}).find(([k]) => k === label)?.[1]);
    const all = rows && (rows.length === 0 ? [] : tool.read?.(rows));
    const matches = matchRuns(tool, all?.filter(({ key }) => !overruled.has(key)) ?? [], entries);
    const seen = { ...matches, table, tool, location, isEmpty: rows?.length === 0 };
    const relevance = table === named ? "certain" : relevanceOf(seen, status);
    if (!relevance) continue;
    const certain = relevance === "certain" && (!wanted || table === named);
    const keys = all?.map(({ key }) => key);
    const repeated = tool.readRepeated?.(rows ?? []) ?? [];
    others.push({ ...matches, tool: tool.name, table: label, certain, keys, repeated });
  }
  return others;
}

/** The list's schema, one kept for histories, or one with a program's tables in it. */
type Location = "own" | "apart" | "neighbour";

function locationOf({ schema, amongOthers }: Table, tool: Tool, listSchema: string): Location {
  if (schema === listSchema) return "own";
  const isForHistories = schema === tool.schema || schema === "supabase_migrations" || !amongOthers;
  return isForHistories ? "apart" : "neighbour";
}

function hasDrizzlesName({ name }: Table): boolean {
  return name === "__drizzle_migrations";
}

/** Whether a table is about this list: certainly, perhaps, or not. */
function relevanceOf(
  seen: Matches & { table: Table; tool: Tool; location: Location; isEmpty: boolean },
  { entries, state }: Status,
): "certain" | "perhaps" | undefined {
  const { table, tool, location, isEmpty } = seen;
  const name = table.name.toLowerCase();
  const mentions = seen.reach > 0, proves = seen.proven.size > 0;
  const listHas = (pattern: string) =>
    entries.some(({ text }) => new RegExp(pattern, "i").test(text));

  if (location === "neighbour") {
    if (tool.generic && !tool.tables.includes(name) && !proves) return undefined;
    const isUsed = mentions && listHas(namePattern(table.schema));
    return proves || isUsed || hasDrizzlesName(table) ? "perhaps" : undefined;
  }
  if (RESERVED_NAME.test(name) && location === "own") return "certain";
  if (isEmpty) return hasDrizzlesName(table) ? "certain" : undefined;
  if (!tool.tables.includes(name) && !RESERVED_NAME.test(name)) {
    // A table of any name that lists these files may as well be a log of their failures.
    if (tool.generic) return proves && hasNoHistory(state) ? "perhaps" : undefined;
    if (!proves) return mentions ? "perhaps" : undefined;
  }
  // Services that come with a hosted database keep tables of this name in schemas of theirs.
  const isAnyones = tool.generic ||
    (name === "schema_migrations" && table.schema !== "supabase_migrations");
  if (isAnyones && !mentions) return undefined;
  // A history that is kept apart outlives `DROP SCHEMA public`, and may be another tenant's.
  const hasNothingToShow = location === "apart" && mentions && hasNoHistory(state) &&
    state.tables.every((name) => name === table.name) && !listHas(String.raw`CREATE\s+SCHEMA`);
  return hasNothingToShow ? "perhaps" : "certain";
}

// Narrower than what is listed, because the rows of such a table are read on the off chance.
const NAMED_FOR_MIGRATIONS = /migration|schema_?(version|history|change)/i;

/** The tool that a table's name and columns show, or else each way to read a program's own. */
function toolsThatFit({ name, columns }: Table, isNamed: boolean): Tool[] {
  const all = knownTools(), lowerName = name.toLowerCase();
  const fitting = all.filter((tool) => tool.columns.every((column) => columns.has(column)));
  const [own, known] = [true, false].map((is) => fitting.filter((t) => !!t.generic === is));
  const hasThisName = ({ tables }: Tool) => tables.includes(lowerName);

  const tool = known.find(hasThisName) ?? known.find(({ distinctive }) => distinctive) ??
    // The more columns agree, the surer. With one, any tool would do.
    known.find(({ read, columns }) => isNamed && read && columns.length > 1);
  if (tool) return [tool];
  const isReserved = RESERVED_NAME.test(lowerName);
  const mayBeOwn = isNamed ||
    (isReserved ? own.some(hasThisName) : NAMED_FOR_MIGRATIONS.test(name));
  if (mayBeOwn && own.length > 0) return own;
  if (!isNamed && !isReserved) return [];
  const named = all.filter(hasThisName);
  const toolName = named.length === 1 ? named[0].name : "another tool";
  return [{ name: toolName, tables: [], columns: [] }];
}

/** The way to read these rows by which they show the most entries: by name, or else by number. */
function bestReading(
  tools: readonly Tool[],
  rows: readonly Row[] | undefined,
  entries: readonly Entry[],
): Tool {
  if (!tools[0].generic || !rows) return tools[0];
  const scored = tools.flatMap((tool) => {
    const { proven, applied } = matchRuns(tool, tool.read!(rows), entries);
    // Any table has an id, so that counts only beside a file's name.
    if (tool.columns[0] === "id" && proven.size === 0) return [];
    return { tool, proven: proven.size, applied: applied.size };
  }).sort((a, b) => b.proven - a.proven || b.applied - a.applied);
  return scored[0]?.tool ?? { ...tools[0], read: undefined };
}
