import type { Statement } from "../../sql/statements.ts";
import { foldCase, nameOf, tokensOf } from "../../sql/tokenizer.ts";
import type { Schema } from "../schema/relations.ts";

const ONLY_EMPTY = "which passes only on an empty table";

/** What goes well on an empty scratch database, and badly on one that is in use. */
export function findWarnings(
  statements: readonly Statement[],
  before: Schema,
  after: Schema,
): string[] {
  return [
    ...statements.flatMap((statement) => addedColumnWarning(statement, before) ?? []),
    ...statements.flatMap((drop) => lostRowsWarning(drop, statements, before, after) ?? []),
    ...tightenedColumnWarnings(before, after),
    ...lostAttachmentWarnings(statements, before, after),
  ];
}

/** The tokens of a statement from its table's name on, without a schema before that name. */
function fromTableName(tokens: readonly string[], at: number): string[] {
  return tokens.slice(tokens[at + 1] === "." ? at + 2 : at);
}

function addedColumnWarning({ verb, text }: Statement, before: Schema): string | undefined {
  if (verb !== "ALTER") return undefined;
  const [tableName, action, ...rest] = fromTableName(tokensOf(text, "sqlite"), 2);
  const table = before.get(nameOf(tableName));
  if (table === undefined || action !== "ADD") return undefined;
  const [column, ...definition] = rest[0] === "COLUMN" ? rest.slice(1) : rest;
  const fault = faultWithRows(definition);
  return fault && `column ${table.name}.${nameOf(column).toLowerCase()} is added ${fault}`;
}

function faultWithRows(definition: readonly string[]): string | undefined {
  const outer = outsideParentheses(definition);
  if (outer.includes("AS")) {
    return outer.includes("STORED") ? `as a STORED column, ${ONLY_EMPTY}` : undefined;
  }
  const at = definition.findIndex((token, i) => token === "DEFAULT" && definition[i - 1] !== "SET");
  const value = at < 0 ? ["NULL"] : firstTerm(definition.slice(at + 1));
  const bare = value.filter((token) => token !== "(" && token !== ")");
  if (bare[0] === "NULL") {
    const notNull = outer.some((token, i) => token === "NOT" && outer[i + 1] === "NULL");
    return notNull ? `as NOT NULL without a default, ${ONLY_EMPTY}` : undefined;
  }
  if (bare[0].startsWith("CURRENT_") || (value[0] === "(" && !isLiteral(bare))) {
    return `with a default that is not constant, ${ONLY_EMPTY}`;
  }
  return outer.includes("REFERENCES")
    ? `with both a foreign key and a default, ${ONLY_EMPTY} while foreign keys are on`
    : undefined;
}

function isLiteral(tokens: readonly string[]): boolean {
  const shape = tokens.map((token) => token[0] === "'" ? "'" : token).join("");
  return /^(CAST)?[+-]*(X?'|TRUE|FALSE|[\d.][\w.]*(E[+-]\d+)?)(AS\w+)?$/.test(shape);
}

/** The depth in parentheses after each token. */
function depthsOf(tokens: readonly string[]): number[] {
  let depth = 0;
  return tokens.map((token) => depth += token === "(" ? 1 : token === ")" ? -1 : 0);
}

function outsideParentheses(tokens: readonly string[]): string[] {
  const depths = depthsOf(tokens);
  return tokens.filter((_, at) => depths[at] === 0);
}

/** The first token, or the first group in parentheses. */
function firstTerm(tokens: readonly string[]): string[] {
  return tokens.slice(0, depthsOf(tokens).indexOf(0) + 1);
}

function lostRowsWarning(
  drop: Statement,
  statements: readonly Statement[],
  before: Schema,
  after: Schema,
): string | undefined {
  if (drop.verb !== "DROP") return undefined;
  const head = tokensOf(drop.text, "sqlite");
  const key = nameOf(head.at(-1)!);
  if (head[1] !== "TABLE" || !before.has(key) || after.get(key)?.kind !== "table") return undefined;
  const copied = statements.some(({ text, offset }) => {
    if (offset >= drop.offset || !/select|rename/i.test(text)) return false;
    const tokens = tokensOf(text, "sqlite");
    return (tokens.includes("SELECT") || tokens.includes("RENAME")) &&
      tokens.some((token) => nameOf(token) === key);
  });
  if (copied) return undefined;
  return `table ${before.get(key)!.name} is dropped and created again, and its rows are not copied`;
}

function* tightenedColumnWarnings(before: Schema, after: Schema): Generator<string> {
  for (const [tableKey, table] of after) {
    for (const [key, column] of table.columns) {
      const old = before.get(tableKey)?.columns.get(key);
      if (!old || old.notNull || !column.notNull || column.rowId) continue;
      yield `column ${table.name}.${column.name} becomes NOT NULL, which fails if a NULL is ` +
        "copied or written into it";
    }
  }
}

/** A table takes its indexes and triggers with it, and a rebuild can forget to make them again. */
function* lostAttachmentWarnings(
  statements: readonly Statement[],
  before: Schema,
  after: Schema,
): Generator<string> {
  const drops = statements.filter(({ verb }) => verb === "DROP")
    .map(({ text }) => tokensOf(text, "sqlite"));
  if (!drops.some(([, kind]) => kind === "TABLE")) return;
  const onPurpose = new Set(drops.map((tokens) => nameOf(tokens.at(-1)!)));
  for (const [key, table] of before) {
    const now = after.get(key);
    if (table.kind !== "table" || now?.kind !== "table") continue;
    const kept = new Set(now.attachments.map(({ name }) => foldCase(name)));
    for (const { kind, name } of table.attachments) {
      if (kept.has(foldCase(name)) || onPurpose.has(foldCase(name))) continue;
      yield `table ${table.name} is made again without its ${kind} ${name}. Create that again, ` +
        "or drop it by name first";
    }
  }
}
