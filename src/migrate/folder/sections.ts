import { lineAt, tokensOf } from "../sql/tokenizer.ts";
import { refusal } from "./refusal.ts";

/** Matches a whole line that is one comment. The tools that write these go by lines too. */
function commentLine(body: string, flags = ""): RegExp {
  return new RegExp(String.raw`^[ \t\ufeff]*--[ \t]*(?:${body})[ \t]*$`, `im${flags}`);
}

const TOOL = String.raw`(?:\+goose[ \t]+|\+migrate[ \t]+|migrate:[ \t]*)`;
// goose, sql-migrate and dbmate; then node-pg-migrate and the sqlite package; then tern.
const MARKER = commentLine(
  String.raw`${TOOL}(?<tool>up|down)\b(?<flags>.*)|(?<bare>up|down)(?: migration)?|` +
    "-- create above / drop below ----",
  "g",
);
const NO_TRANSACTION = commentLine(String.raw`no-transaction|\+goose[ \t]+no[ \t]+transaction`);
const NO_TRANSACTION_FLAG = /\b(transaction:false|notransaction)\b/i;
const SUBSTITUTION = commentLine(String.raw`\+goose[ \t]+envsub[ \t]+on`);
const STATEMENT_END = commentLine(String.raw`${TOOL}StatementEnd`, "g");
const BREAKPOINT = /--> statement-breakpoint[ \t]*$/gm;

/** The part of a file that migrates up. Every statement stays on its line. */
export function upSection(text: string, path: string): { sql: string; transaction: boolean } {
  const markers = markersOf(text);
  const firstUp = markers.find(({ up }) => up);
  let sql = text.slice(0, markers[0]?.start);
  if (firstUp && hasStatement(sql)) {
    throw refusal(path, "there is SQL above this marker, in neither section. Move it below", {
      line: lineAt(text, markers[0].start),
    });
  }

  for (const [at, { up, start, end, needsUp }] of markers.entries()) {
    const section = text.slice(end, markers[at + 1]?.start);
    if (!firstUp && needsUp && hasStatement(section)) {
      throw refusal(path, "this begins a down section, but no up section is marked", {
        line: lineAt(text, start),
      });
    }
    // These tools end a statement at a marker, with or without a semicolon.
    sql += `;${up ? section : "\n".repeat(lineAt(section, Infinity) - 1)}`;
  }

  const substitution = SUBSTITUTION.exec(sql);
  if (substitution) {
    throw refusal(path, "environment variables are not substituted. Use a function in the list", {
      line: lineAt(sql, substitution.index),
    });
  }
  return {
    sql: sql.replace(STATEMENT_END, ";").replace(BREAKPOINT, ";"),
    transaction: !NO_TRANSACTION.test(text) &&
      !markers.some(({ up, flags }) => up && NO_TRANSACTION_FLAG.test(flags)),
  };
}

interface Marker {
  readonly up: boolean;
  /** False for tern's line, which has the up section above it and unmarked. */
  readonly needsUp: boolean;
  readonly flags: string;
  readonly start: number;
  readonly end: number;
}

function markersOf(text: string): Marker[] {
  let matches = [...text.matchAll(MARKER)];
  // A bare `-- up` or `-- down` is a marker only where no tool's are, and only with a down.
  const bareCounts = matches.every(({ groups }) => groups!.bare) &&
    matches.some(({ groups }) => /down/i.test(groups!.bare));
  if (!bareCounts) matches = matches.filter(({ groups }) => !groups!.bare);
  return matches.map(({ 0: line, index, groups }) => {
    const direction: string | undefined = groups!.tool ?? groups!.bare;
    return {
      up: direction?.toLowerCase() === "up",
      needsUp: direction !== undefined,
      flags: groups!.flags ?? "",
      start: index,
      end: index + line.length,
    };
  });
}

function hasStatement(sql: string): boolean {
  return tokensOf(sql, "sqlite", 1).length > 0;
}
