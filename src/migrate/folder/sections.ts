import { checksumOf } from "../sql/checksum.ts";
import { lineAt, tokensOf } from "../sql/tokenizer.ts";
import { headingsOf, scanMarks } from "./comments.ts";
import { cannotRead } from "./files.ts";

/** The part of a file that migrates up, or down. Every statement stays on its line. */
export interface Section {
  readonly sql: string;
  readonly transaction: boolean;
  /** Why it cannot run. This is not thrown, because a database may have the file already. */
  readonly refusal?: string;
}

/** A comment that begins an up or a down section. */
interface Marker {
  readonly up: boolean;
  /** In order: `-- +goose Up`, `-- Up`, `-- Up Migration: pets`, `-- == Up ==`, tern's, Atlas's. */
  readonly kind: "tool" | "bare" | "captioned" | "heading" | "divider" | "check";
  /** Whether it says that its section runs outside a transaction. */
  readonly outside?: boolean;
  readonly start: number;
  readonly end: number;
}

/** Matches a whole line that is one comment. */
function commentLine(body: string, flags = ""): RegExp {
  return new RegExp(String.raw`^[ \t\ufeff]*--[ \t]*(?:${body})[ \t]*$`, `im${flags}`);
}

/** Matches a directive of Atlas's, which counts only among the comments that begin a file. */
function atlasDirective(body: string): RegExp {
  return new RegExp(String.raw`^(?:[ \t\r]*\n|[ \t]*--.*\r?\n)*?[ \t]*--[ \t]*atlas:${body}`);
}

const TOOL = String.raw`(?:\+goose[ \t]+|\+migrate[ \t]+|migrate:[ \t]*)`;
// goose, sql-migrate and dbmate; then node-pg-migrate and the sqlite package; then tern and MyBatis.
const MARKER = commentLine(
  String.raw`${TOOL}(?<tool>up|down)\b(?<flags>.*)|(?<bare>up|down)(?: migration)?|` +
    "-- create above / drop below ----|//[ \\t]*@UNDO",
  "g",
);
const PLAY_MARKER = /^[ \t\ufeff]*(?:#|--)[-# \t]*!(?<tool>up|down)s[ \t]*$/gim;
// node-pg-migrate lets anything follow its markers.
const CAPTIONED_MARKER = commentLine(
  String.raw`[- \t]*(?<captioned>up|down)[ \t]+migration.*`,
  "g",
);
const ATLAS_ARCHIVE = atlasDirective(String.raw`txtar\b`);
const ATLAS_SECTION = /^-- +(\S+\.sql) +--[ \t]*$/gm;
const ATLAS_DELIMITER = atlasDirective(String.raw`delimiter[ \t]+(\S(?:.*\S)?)`);
// sqlx's and Graphile Migrate's, goose's, postgres-migrations', yoyo's and tern's.
const NO_TRANSACTION = commentLine([
  String.raw`(?:![ \t]*)?no-transaction`,
  String.raw`\+goose[ \t]+no[ \t]+transaction`,
  "postgres-migrations disable-transaction",
  String.raw`transactional:[ \t]*false`,
  "-- tern: disable-tx ----",
].join("|"));
// sqlx and Supabase look only at how the file begins.
const NO_TRANSACTION_FIRST = /^-- (no-transaction|pg-delta: transaction=false\b)/;
const NO_TRANSACTION_ATLAS = atlasDirective(String.raw`txmode[ \t]+none\b`);
const SUBSTITUTION = commentLine(String.raw`\+goose[ \t]+envsub[ \t]+on`);
const STATEMENT_END = commentLine(String.raw`${TOOL}StatementEnd`, "g");
// River puts the schema here, also inside strings, and by default that is nothing.
const RIVER_SCHEMA = "/* TEMPLATE: schema */";

/** Reads a file as its own tool does. Text inside a string or a block comment is never a marker. */
export function upSection(text: string, path: string): Section {
  const { sql: file, masked } = scanMarks(text);
  const markers = markersOf(file, masked);
  const { sql, transaction } = sqlOf(file, masked, markers);

  // Earlier releases looked for markers in strings too, and knew only the exact ones.
  const formerMarkers = exactMarkersOf(text, text);
  const doubt = faultOf(file, markers);
  if (doubt && faultOf(text, formerMarkers)) {
    throw cannotRead(path, doubt.reason, { line: doubt.line });
  }
  const fault = doubt ?? atlasCheckIn(file, markers);
  const formerly = [joinSections(text, formerMarkers), sqlOf(text, text, formerMarkers).sql, sql]
    .map((it) => it.replace(STATEMENT_END, ";").replace(/--> statement-breakpoint[ \t]*$/gm, ";"));
  const reason = fault && `on line ${fault.line}, ${fault.reason}`;
  return { sql: sql + acceptanceOf(formerly, sql), transaction, refusal: reason };
}

/** The down sections of a migration's file, or the whole of a down file. */
export function downSection(text: string, isDownFile: boolean): Section {
  const { sql: file, masked } = scanMarks(text);
  const markers = isDownFile ? [] : markersOf(file, masked);
  const top: Marker = { up: isDownFile, kind: "divider", start: 0, end: 0 };
  // What is kept is what the markers call up.
  const flipped = markers.map((it) => ({ ...it, up: !it.up && it.kind !== "check" }));
  const section = sqlOf(file, masked, [top, ...flipped]);
  const substitutes = SUBSTITUTION.test(scanMarks(section.sql).masked);
  return substitutes ? { ...section, refusal: NO_SUBSTITUTION } : section;
}

function sqlOf(text: string, masked: string, markers: readonly Marker[]): Section {
  const allOutside = [NO_TRANSACTION, NO_TRANSACTION_FIRST, NO_TRANSACTION_ATLAS]
    .some((pattern) => pattern.test(masked));
  // If one section of dbmate's has no transaction, each of the others has its own.
  const someOutside = markers.some(({ up, outside }) => up && outside);
  let sql = joinSections(text, markers, someOutside && !allOutside);
  // Play ends a statement at every semicolon, and one that is meant as text is written twice.
  if (masked.search(PLAY_MARKER) >= 0) sql = sql.replaceAll(";;", ";");
  sql = withSemicolons(sql, ATLAS_DELIMITER.exec(masked)?.[1]).replaceAll(RIVER_SCHEMA, "");
  return { sql, transaction: !allOutside && !someOutside };
}

/** Comments that let a database have the file as an earlier release read it. */
function acceptanceOf(formerly: readonly string[], sql: string): string {
  const checksums = (["sqlite", "postgres"] as const).flatMap((dialect) =>
    formerly.filter((former) => former !== sql).map((former) => checksumOf(former, dialect))
      .filter((checksum) => checksum !== checksumOf(sql, dialect))
  );
  return Array.from(new Set(checksums), (sum) => `\n-- evolvebox: replaces ${sum}`).join("");
}

function markersOf(text: string, masked: string): Marker[] {
  if (ATLAS_ARCHIVE.test(masked)) {
    return Array.from(masked.matchAll(ATLAS_SECTION), (match) => {
      const kind = /^(migration|down)\.sql$/.test(match[1]) ? "tool" : "check";
      return { ...toMarker(match), kind, up: match[1] === "migration.sql" };
    });
  }
  const exact = exactMarkersOf(text, masked);
  const captioned = [...masked.matchAll(CAPTIONED_MARKER)].map(toMarker);
  const isExact = ({ start }: Marker) => exact.some((marker) => marker.start === start);
  if (captioned.every(isExact) || exact.some(({ kind }) => kind === "tool")) return exact;
  // node-pg-migrate splits at the first marker of each direction. Any later one is a comment.
  const bare = exact.length > 0 ? [] : [...masked.matchAll(MARKER)].map(toMarker);
  const candidates = [...captioned, ...bare];
  const pair = [true, false].flatMap((up) => candidates.find((it) => it.up === up) ?? []);
  return pair.length === 2 ? pair.sort((a, b) => a.start - b.start) : exact;
}

function exactMarkersOf(text: string, masked: string): Marker[] {
  const markers = [...masked.matchAll(MARKER), ...masked.matchAll(PLAY_MARKER)].map(toMarker);
  const ends = new Set(markers.map(({ end }) => end));
  for (const { up, plain, start, end } of headingsOf(text)) {
    // A comment's token takes in a carriage return, and a marker's line does not.
    if (!plain || ends.has(text[end - 1] === "\r" ? end - 1 : end)) continue;
    markers.push({ up, kind: "heading", start, end });
  }
  markers.sort((a, b) => a.start - b.start);

  // Bare markers count only with a down that needs them, and not where a tool marks the up section.
  const isBare = ({ kind }: Marker) => kind === "bare" || kind === "heading";
  const needsUp = ({ up, kind }: Marker) => !up && kind !== "divider";
  const bareCounts = markers.some(needsUp) && markers.every((it) => isBare(it) || needsUp(it));
  return bareCounts ? markers : markers.filter((it) => !isBare(it));
}

function toMarker({ 0: line, index, groups = {} }: RegExpExecArray): Marker {
  return {
    up: (groups.tool ?? groups.bare ?? groups.captioned)?.toLowerCase() === "up",
    kind: groups.tool ? "tool" : groups.bare ? "bare" : groups.captioned ? "captioned" : "divider",
    outside: /\b(transaction:false|notransaction)\b/i.test(groups.flags ?? ""),
    start: index,
    end: index + line.length,
  };
}

/** These tools end a statement at a marker, with or without a semicolon. */
function joinSections(text: string, markers: readonly Marker[], ownTransactions = false): string {
  let sql = text.slice(0, markers[0]?.start);
  for (const [at, { up, outside, start, end }] of markers.entries()) {
    const section = text.slice(end, markers[at + 1]?.start);
    const kept = lineFeedsOf(text.slice(start, end)) + (up ? section : lineFeedsOf(section));
    const wrapped = up && ownTransactions && !outside;
    sql += wrapped ? `;BEGIN;${kept}${kept.endsWith("\n") ? "" : "\n"};COMMIT` : `;${kept}`;
  }
  return sql;
}

/** Puts a semicolon at goose's `StatementEnd`, and at Atlas's own delimiter outside parentheses. */
function withSemicolons(sql: string, atlasDelimiter?: string): string {
  if (!atlasDelimiter && sql.search(STATEMENT_END) < 0) return sql;
  const delimiter = atlasDelimiter?.replace(/[$()*+.?[\]^{|}]|\\(?![nrt])/g, "\\$&");
  const ends = `(${STATEMENT_END.source}${delimiter ? `|${delimiter}` : ""})`;
  let result = "", copied = 0, depth = 0;
  for (const match of scanMarks(sql).masked.matchAll(new RegExp(`${ends}|--.*|[()]`, "gim"))) {
    if (match[0] === "(" || match[0] === ")") depth += match[0] === "(" ? 1 : -1;
    if (match[1] === undefined || depth > 0) continue;
    result += `${sql.slice(copied, match.index)}${lineFeedsOf(match[0])};`;
    copied = match.index + match[0].length;
  }
  return result + sql.slice(copied);
}

type Fault = { readonly reason: string; readonly line: number };

const MARK_OR_REWORD = 'If the SQL after it undoes the migration, put "-- migrate:up" above the ' +
  'up section and "-- migrate:down" on a line in place of this comment. If that SQL is meant to ' +
  "run, reword the comment";
const NO_SUBSTITUTION =
  "goose's environment variables are not substituted. Use a function in the list";
const MAY_BEGIN_DOWN = `this comment may begin a down section. ${MARK_OR_REWORD}`;

/** Why it is not certain which of the file's statements are meant to run. */
function faultOf(text: string, markers: readonly Marker[]): Fault | undefined {
  const fault = (reason: string, at: number, sql = text) => ({ reason, line: lineAt(sql, at) });
  const firstUp = markers.find(({ up }) => up);
  if (firstUp && hasStatement(text.slice(0, markers[0].start))) {
    const reason = "there is SQL above this marker, in neither section. Move it below";
    return fault(reason, markers[0].start);
  }
  for (const [at, { up, kind, start, end }] of markers.entries()) {
    if (!firstUp && kind !== "divider" && hasStatement(text.slice(end, markers[at + 1]?.start))) {
      const reason = `this begins a down section, but no up section is marked. ${MARK_OR_REWORD}`;
      return fault(reason, start);
    }
    // Prose can read like node-pg-migrate's marker, and would then keep the migration from running.
    const mayBeProse = !up && kind === "captioned" &&
      (firstUp!.kind !== kind || !hasStatement(joinSections(text, markers).replaceAll(";", "")));
    if (mayBeProse && hasStatement(text.slice(end))) return fault(MAY_BEGIN_DOWN, start);
    if (up && kind === "heading" && start > firstUp!.start && !markers[at - 1].up) {
      const reason = "this comment may end the down section. If the SQL after it is meant to " +
        'run, write it as "-- Up". If not, reword it';
      return fault(reason, start);
    }
  }
  const sql = joinSections(text, markers);
  const heading = headingsOf(sql).find(({ up }) => !up);
  if (heading) return fault(MAY_BEGIN_DOWN, heading.start, sql);
  const substitution = SUBSTITUTION.test(sql) ? scanMarks(sql).masked.search(SUBSTITUTION) : -1;
  if (substitution < 0) return undefined;
  return fault(NO_SUBSTITUTION, substitution, sql);
}

function atlasCheckIn(text: string, markers: readonly Marker[]): Fault | undefined {
  const check = markers.find(({ kind, end }, at) =>
    kind === "check" && hasStatement(text.slice(end, markers[at + 1]?.start))
  );
  if (!check) return undefined;
  const reason =
    `Atlas's section ${text.slice(check.start, check.end).split(/ +/)[1]} guards the ` +
    "migration, and such checks are not run. Make the check yourself, and delete the section";
  return { reason, line: lineAt(text, check.start) };
}

function lineFeedsOf(text: string): string {
  return "\n".repeat(lineAt(text, Infinity) - 1);
}

function hasStatement(sql: string): boolean {
  return tokensOf(sql, "sqlite", 1).length > 0;
}
