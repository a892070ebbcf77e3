import type { Engine } from "../core/engine.ts";
import type { Entry } from "../core/entry.ts";
import type { Settings } from "../core/options.ts";
import type { Task } from "../core/task.ts";
import { MigrationError } from "../error.ts";
import type { State } from "../history/read.ts";
import { namePattern, parseTableName } from "../sql/names.ts";
import { listTables, readRows, type Table } from "./catalogue.ts";
import { type Account, accountOf } from "./claims.ts";
import { likeliest, toolsThatFit } from "./identify.ts";
import { type Note, readNote } from "../history/note.ts";
import type { Repeated } from "./rows.ts";
import { TELLING_NAMES, type Tool } from "./tools.ts";

/** Another tool's table that may tell how far this list has come. */
export interface Witness {
  readonly tool: string;
  /** With its schema, unless that is the list's. */
  readonly table: string;
  /** False if it may as well be another tenant's or another program's. */
  readonly certain: boolean;
  /** What it says. Undefined if its rows cannot be seen or understood. */
  readonly account: Account | undefined;
  readonly keys: readonly string[];
  readonly repeated: readonly Repeated[];
}

/** Whether nothing of evolvebox's says how far the database has come. */
export function isUntouched({ version, history }: State): boolean {
  return version === 0 && history === undefined;
}

/** Whether a table has a row about any entry of the list. */
export function speaksOfList({ account }: { account?: Account }): boolean {
  return !!account &&
    (account.applied.size > 0 || account.faults.some(({ entries }) => entries.length > 0));
}

/** Finds and reads the tables of other tools, by their names and columns, in any schema. */
export function* findWitnesses<Db>(
  engine: Engine<Db>,
  entries: readonly Entry[],
  state: State,
  settings: Settings,
): Task<Witness[]> {
  const note: Note = state.history ? yield* readNote(engine) : {};
  const { takeOver } = settings;
  const wanted = parseTableName(typeof takeOver === "string" ? takeOver : note.table ?? "");
  const tables = yield* listTables(engine, state.tables, wanted?.name);
  const named = tables.find(({ schema, name }) =>
    name === wanted?.name && schema === (wanted.schema ?? engine.schema)
  );

  const witnesses: Witness[] = [];
  // In a database that is not new, a name that fits no table may be a slip of the pen.
  if (wanted && !named && isUntouched(state) && state.tables.length > 0) {
    throw new MigrationError(
      `Cannot take over from the table ${takeOver}: there is none of that name`,
      { code: "needs-baseline" },
    );
  }
  for (const table of named ? [named] : tables) {
    const candidates = toolsThatFit(table, table === named);
    if (candidates.length === 0) continue;
    const place = table === named ? "own" : placeOf(table, candidates[0], engine.schema);
    // A neighbour matters only at first, and only until it has a history of evolvebox's too.
    const isSettled = !isUntouched(state) || table.besideOurs || settings.historyTable?.schema;
    if (place === "neighbour" && isSettled && !hasDrizzlesName(table)) continue;

    const label = table.schema === engine.schema ? table.name : `${table.schema}.${table.name}`;
    const rows = table.readable ? yield* readRows(engine, table) : undefined;
    const tool = likeliest(candidates, rows, entries);
    const overruled = new Set(Object.entries(note.overruled ?? {}).find(([k]) => k === label)?.[1]);
    const all = rows && (rows.length === 0 ? [] : tool.read?.(rows));
    const claims = all?.filter(({ key }) => !overruled.has(key));
    const account = claims && accountOf(tool, claims, entries);
    const seen = { table, tool, place, account, isEmpty: rows?.length === 0 };
    const standing = table === named ? "certain" : weigh(seen, entries, state);
    if (!standing) continue;
    const certain = standing === "certain" && (!wanted || table === named);
    const keys = all?.map(({ key }) => key) ?? [];
    const repeated = tool.readRepeated?.(rows ?? []) ?? [];
    witnesses.push({ tool: tool.name, table: label, certain, account, keys, repeated });
  }
  return witnesses;
}

/** The list's schema, one kept for histories, or one with a program's tables in it. */
type Place = "own" | "apart" | "neighbour";

function placeOf({ schema, amongOthers }: Table, tool: Tool, home: string): Place {
  if (schema === home) return "own";
  return schema === tool.schema || schema === "supabase_migrations" || !amongOthers
    ? "apart"
    : "neighbour";
}

function hasDrizzlesName({ name }: Table): boolean {
  return name === "__drizzle_migrations";
}

/** Whether a table is about this list: certainly, perhaps, or not. */
function weigh(
  seen: { table: Table; tool: Tool; place: Place; account?: Account; isEmpty: boolean },
  entries: readonly Entry[],
  state: State,
): "certain" | "perhaps" | undefined {
  const { table, tool, place, account, isEmpty } = seen;
  const name = table.name.toLowerCase();
  const speaks = speaksOfList(seen), proves = !!account?.proven.size;
  const listHas = (pattern: string) =>
    entries.some(({ text }) => new RegExp(pattern, "i").test(text));

  if (place === "neighbour") {
    if (tool.commonplace && !tool.tables.includes(name) && !proves) return undefined;
    const isUsed = speaks && listHas(namePattern(table.schema));
    return proves || isUsed || hasDrizzlesName(table) ? "perhaps" : undefined;
  }
  if (TELLING_NAMES.includes(name) && place === "own") return "certain";
  if (isEmpty) return hasDrizzlesName(table) ? "certain" : undefined;
  if (!tool.tables.includes(name) && !TELLING_NAMES.includes(name)) {
    // A table of any name that lists these files may as well be a log of their failures.
    if (tool.commonplace) return proves && isUntouched(state) ? "perhaps" : undefined;
    if (!proves) return speaks ? "perhaps" : undefined;
  }
  // Services that come with a hosted database keep tables of this name in schemas of theirs.
  const isAnyones = tool.commonplace ||
    (name === "schema_migrations" && table.schema !== "supabase_migrations");
  if (isAnyones && !speaks) return undefined;
  // A history that is kept apart outlives `DROP SCHEMA public`, and may be another tenant's.
  const hasNothingToShow = place === "apart" && speaks && isUntouched(state) &&
    state.tables.every((name) => name === table.name) && !listHas(String.raw`CREATE\s+SCHEMA`);
  return hasNothingToShow ? "perhaps" : "certain";
}
