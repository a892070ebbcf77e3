import { existsSync } from "node:fs";
import { readText } from "../migrate/folder/files.ts";
import { parseTableName } from "../migrate/sql/names.ts";
import { splitStatements } from "../migrate/sql/statements.ts";
import { type Dialect, Tokenizer } from "../migrate/sql/tokenizer.ts";
import { type Command, type Outcome, UsageError } from "./command.ts";
import { DATABASE_NOTES, databaseOf } from "./database/arguments.ts";
import type { Database } from "./database/database.ts";
import { OPEN_OPTIONS, TABLE } from "./migration_options.ts";
import { writeOutput } from "./output.ts";

const HEADER = '-- Written by "evolvebox schema". To change it, write a migration.';

export const schemaCommand: Command = {
  summary: "Print the database's schema, or compare it with a file",
  positionals: ["[database]"],
  notes: `${DATABASE_NOTES}. PostgreSQL needs pg_dump.`,
  options: {
    "out": { value: "file", help: "Write it to this file" },
    "check": { value: "file", help: "Show how it differs from this file, and if so exit with 1" },
    "exclude": { value: "table", rule: TABLE, repeats: true, help: "Leave this table out" },
    "history-table": { value: "name", rule: TABLE, help: "Leave out the history of this name" },
    ...OPEN_OPTIONS,
  },

  async run(invocation) {
    const { positionals: [address], values, lists } = invocation, { out, check } = values;
    if (out && check) throw new UsageError("Cannot use --out with --check: give one of them");
    const excluded = [...lists.exclude ?? [], values["history-table"] ?? ""]
      .flatMap((name) => parseTableName(name) ?? []);
    const database = databaseOf(invocation, address);
    const schema = `${HEADER}\n\n${await database.schema(excluded)}`.trimEnd();

    if (check) return compare(schema, check, database);
    if (!out) return { lines: [schema], json: { schema } };
    writeOutput(out, schema, HEADER);
    return { lines: [`Wrote the schema of ${database.label} to ${out}.`], json: { schema } };
  },
};

function compare(schema: string, file: string, { label, dialect }: Database): Outcome {
  if (!existsSync(file)) throw new Error(`Cannot read ${file}: write it first, with --out`);
  const [wanted, found] = [readText(file), schema].map((text) => statementsOf(text, dialect));
  const [missing, extra] = [without(wanted, found, anyOrder), without(found, wanted, anyOrder)];
  const matches = missing.length + extra.length === 0;
  const lines = matches
    ? [`The schema of ${label} matches ${file}.`]
    : [`The schema differs. - is only in ${file}, and + is only in ${label}.`];
  const headOf = (statement: string) => statement.split("\n")[0];
  for (const head of new Set([...missing, ...extra].map(headOf))) {
    const [old, now] = [missing, extra].map((statements) =>
      statements.filter((it) => headOf(it) === head).flatMap((it) => it.split("\n"))
    );
    lines.push("", ...difference(old, now));
  }
  for (const moved of without(without(found, wanted), extra)) {
    const table = headOf(moved).replace(/^CREATE TABLE | \($/g, "");
    lines.push(`warning: the columns are in another order in ${table}`);
  }
  return { lines, json: { matches, missing, extra }, failed: !matches };
}

/** Git or an editor may have changed the ends of a file's lines. Within a string, spaces count. */
function statementsOf(text: string, dialect: Dialect): string[] {
  const tokens = new Tokenizer(text, dialect);
  let sql = "";
  for (let end = 0; tokens.next() !== "end"; end = tokens.end) {
    sql += text.slice(end, tokens.start).replace(/[ \t\r]+\n/g, "\n");
    sql += tokens.text.replace(/\r+\n/g, "\n");
  }
  // A name may hold a letter that looks like a space, for which a migration would be refused.
  return splitStatements(sql.replace(/[\u0080-\uffff]/g, "_"), dialect)
    .map(({ offset, text }) => `${sql.slice(offset, offset + text.length)};`);
}

/** Migrations that ran out of order have added their columns in another order, which is no drift. */
function anyOrder(statement: string): string {
  return /^CREATE TABLE/.test(statement) ? statement.split(/,?\n/).sort().join("\n") : statement;
}

/** The items whose key none of `others` has. */
function without(items: string[], others: string[], keyOf = (item: string) => item): string[] {
  const keys = new Set(others.map(keyOf));
  return items.filter((item) => !keys.has(keyOf(item)));
}

/** Two versions of a statement as one. A line that has only gained a comma counts as unchanged. */
function difference(old: readonly string[], now: readonly string[]): string[] {
  const [oldKeys, newKeys] = [old, now].map((lines) => lines.map((line) => line.replace(/,$/, "")));
  const lines = [];
  for (let from = 0, to = 0; from < old.length || to < now.length;) {
    if (oldKeys[from] === newKeys[to]) {
      lines.push(`  ${now[to++]}`);
      from++;
    } else if (from < old.length && !newKeys.includes(oldKeys[from], to)) {
      lines.push(`- ${old[from++]}`);
    } else lines.push(`+ ${now[to++]}`);
  }
  return lines;
}
