import { lineAt, tokensOf } from "../sql/tokenizer.ts";
import { splitAtInlineBreakpoints } from "./drizzle.ts";
import { headingsOf } from "./headings.ts";
import { refusal } from "./refusal.ts";

/** Matches a whole line that is one comment. The tools that write these go by lines too. */
function commentLine(body: string, flags = ""): RegExp {
  return new RegExp(String.raw`^[ \t\ufeff]*--[ \t]*(?:${body})[ \t]*$`, `im${flags}`);
}

const TOOL = String.raw`(?:\+goose[ \t]+|\+migrate[ \t]+|migrate:[ \t]*)`;
// goose, sql-migrate and dbmate; then node-pg-migrate and the sqlite package; then tern and MyBatis.
const MARKER = commentLine(
  String.raw`${TOOL}(?<tool>up|down)\b(?<flags>.*)|(?<bare>up|down)(?: migration)?|` +
    "-- create above / drop below ----|//[ \\t]*@UNDO",
  "g",
);
const PLAY_MARKER = /^[ \t\ufeff]*(?:#|--)[-# \t]*!(?<tool>up|down)s[ \t]*$/gim;
const MARK_OR_REWORD = 'If the SQL after it undoes the migration, put "-- migrate:up" above the ' +
  'up section and "-- migrate:down" on a line in place of this comment. If that SQL is meant to ' +
  "run, reword the comment";
// sqlx's and Graphile Migrate's, goose's, postgres-migrations', yoyo's and tern's.
const NO_TRANSACTION = commentLine([
  String.raw`(?:![ \t]*)?no-transaction`,
  String.raw`\+goose[ \t]+no[ \t]+transaction`,
  "postgres-migrations disable-transaction",
  String.raw`transactional:[ \t]*false`,
  "-- tern: disable-tx ----",
].join("|"));
// sqlx looks only at how the file begins, and Atlas only at the comments that it begins with.
const NO_TRANSACTION_HEADER =
  /^(?:-- no-transaction|(?:[ \t\r]*\n|[ \t]*--.*\r?\n)*?[ \t]*--[ \t]*atlas:txmode[ \t]+none\b)/;
// node-pg-migrate lets anything follow its markers.
const CAPTIONED_MARKER = commentLine(String.raw`[- \t]*(?<bare>up|down)[ \t]+migration\b.*`, "g");
const NO_TRANSACTION_FLAG = /\b(transaction:false|notransaction)\b/i;
const SUBSTITUTION = commentLine(String.raw`\+goose[ \t]+envsub[ \t]+on`);
const STATEMENT_END = commentLine(String.raw`${TOOL}StatementEnd`, "g");
const BREAKPOINT = /--> statement-breakpoint[ \t]*$/gm;
// River puts the schema here, also inside strings, and by default that is nothing.
const RIVER_SCHEMA = "/* TEMPLATE: schema */";

/** The part of a file that migrates up. Every statement stays on its line. */
export function upSection(
  text: string,
  path: string,
): { sql: string; formerSql: string; transaction: boolean } {
  const markers = markersOf(text);
  const plain = joinSections(text, markers, path);
  const captioned = markers.length === 0 ? captionedMarkersOf(text) : [];
  const ups = markers.filter(({ up }) => up);
  const isOutside = ({ flags }: Marker) => NO_TRANSACTION_FLAG.test(flags);
  const allOutside = NO_TRANSACTION.test(text) || NO_TRANSACTION_HEADER.test(text);

  let sql = plain;
  // Play ends a statement at every semicolon, and one that is meant as text is written twice.
  if (text.search(PLAY_MARKER) >= 0) sql = plain.replaceAll(";;", ";");
  else if (captioned.length > 0) sql = joinSections(text, captioned, path);
  else if (!allOutside && ups.some(isOutside) && !ups.every(isOutside)) {
    // dbmate gives each of a file's other sections a transaction of its own.
    sql = joinSections(text, markers, path, (marker) => !isOutside(marker));
  }
  return {
    sql: withSemicolons(splitAtInlineBreakpoints(sql)).replaceAll(RIVER_SCHEMA, ""),
    // What version 0.1.0 made of the file. Databases hold the checksum of that.
    formerSql: withSemicolons(plain),
    transaction: !allOutside && !ups.some(isOutside),
  };
}

function withSemicolons(sql: string): string {
  return sql.replace(STATEMENT_END, ";").replace(BREAKPOINT, ";");
}

function joinSections(
  text: string,
  markers: readonly Marker[],
  path: string,
  ownTransaction: (marker: Marker) => boolean = () => false,
): string {
  const firstUp = markers.find(({ up }) => up);
  let sql = text.slice(0, markers[0]?.start);
  if (firstUp && hasStatement(sql)) {
    throw refusal(path, "there is SQL above this marker, in neither section. Move it below", {
      line: lineAt(text, markers[0].start),
    });
  }

  for (const [at, { up, start, end, needsUp, decorated }] of markers.entries()) {
    const section = text.slice(end, markers[at + 1]?.start);
    if (!firstUp && needsUp && hasStatement(section)) {
      const reason = `this begins a down section, but no up section is marked. ${MARK_OR_REWORD}`;
      throw refusal(path, reason, { line: lineAt(text, start) });
    }
    if (up && decorated && start > firstUp!.start && !markers[at - 1].up) {
      const reason = "this comment may end the down section. If the SQL after it is meant to " +
        'run, write it as "-- Up". If not, reword it';
      throw refusal(path, reason, { line: lineAt(text, start) });
    }
    // These tools end a statement at a marker, with or without a semicolon.
    const kept = lineFeedsOf(text.slice(start, end)) + (up ? section : lineFeedsOf(section));
    const wrapped = up && ownTransaction(markers[at]);
    sql += wrapped ? `;BEGIN;${kept}${kept.endsWith("\n") ? "" : "\n"};COMMIT` : `;${kept}`;
  }

  const doubtful = headingsOf(sql).find(({ up }) => !up);
  if (doubtful) {
    throw refusal(path, `this comment may begin a down section. ${MARK_OR_REWORD}`, {
      line: lineAt(sql, doubtful.start),
    });
  }

  const substitution = SUBSTITUTION.exec(sql);
  if (substitution) {
    throw refusal(path, "environment variables are not substituted. Use a function in the list", {
      line: lineAt(sql, substitution.index),
    });
  }
  return sql;
}

interface Marker {
  readonly up: boolean;
  /** False for tern's and MyBatis's, which have the up section above them and unmarked. */
  readonly needsUp: boolean;
  /** Whether it is a mere "up" or "down", and no tool's own. */
  readonly bare: boolean;
  readonly decorated?: boolean;
  readonly flags: string;
  readonly start: number;
  readonly end: number;
}

function markersOf(text: string): Marker[] {
  const markers = [...text.matchAll(MARKER), ...text.matchAll(PLAY_MARKER)].map(toMarker);
  const ends = new Set(markers.map(({ end }) => end));
  for (const { up, plain, start, end } of headingsOf(text)) {
    // A comment's token takes in a carriage return, and a marker's line does not.
    if (!plain || ends.has(text[end - 1] === "\r" ? end - 1 : end)) continue;
    markers.push({ up, needsUp: true, bare: true, decorated: true, flags: "", start, end });
  }
  markers.sort((a, b) => a.start - b.start);

  // Bare markers count only with a down that needs them, and not where a tool marks the up section.
  const bareCounts = markers.some(({ up, needsUp }) => !up && needsUp) &&
    markers.every(({ up, bare, needsUp }) => bare || (!up && needsUp));
  return bareCounts ? markers : markers.filter(({ bare }) => !bare);
}

/** `-- Up Migration: pets` and then `-- Down Migration: no pets`, if the file has just that pair. */
function captionedMarkersOf(text: string): Marker[] {
  const markers = [...text.matchAll(CAPTIONED_MARKER)].map(toMarker);
  const isPair = markers.length === 2 && markers[0].up && !markers[1].up;
  return isPair && !hasStatement(text.slice(0, markers[0].start)) ? markers : [];
}

function toMarker({ 0: line, index, groups }: RegExpExecArray): Marker {
  const direction: string | undefined = groups!.tool ?? groups!.bare;
  return {
    up: direction?.toLowerCase() === "up",
    needsUp: direction !== undefined,
    bare: groups!.bare !== undefined,
    flags: groups!.flags ?? "",
    start: index,
    end: index + line.length,
  };
}

function lineFeedsOf(text: string): string {
  return "\n".repeat(lineAt(text, Infinity) - 1);
}

function hasStatement(sql: string): boolean {
  return tokensOf(sql, "sqlite", 1).length > 0;
}
