// What the text of a table's definition says. No pragma tells whether a key is deferred, and on D1
// none can be asked in the middle of a batch.
import { foldCase, nameOf, tokensOf, unquote } from "../../sql/tokenizer.ts";
import { depthsOf } from "../change.ts";

/** A foreign key. Its names are in folded case, and `to` is empty for the parent's primary key. */
export interface ForeignKey {
  readonly child: string;
  readonly parent: string;
  /** The parent's name as it is written, for messages. */
  readonly parentLabel: string;
  readonly from: readonly string[];
  readonly to: readonly string[];
  readonly onDelete: string;
  readonly onUpdate: string;
  readonly deferred: boolean;
}

/** The foreign keys among the tokens of a table's definition, or of one column's, as written. */
export function keysIn(written: readonly string[], child: string): ForeignKey[] {
  const tokens = written.map(foldCase), depths = depthsOf(tokens);
  const namesAt = (open: number) =>
    tokens.slice(open + 1, tokens.indexOf(")", open)).filter((it) => it !== ",").map(nameOf);
  const places = tokens.slice(0, -1).flatMap((token, at) => token === "REFERENCES" ? at : []);
  return places.map((at, number) => {
    const list = tokens.lastIndexOf("(", at);
    const column = tokens.slice(0, at)
      .findLastIndex((token, index) => depths[index] === depths[at] && /^[(,]$/.test(token)) + 1;
    const words = tokens.slice(at + 2, places[number + 1]).filter((it) => /^\w/.test(it)).join(" ");
    const actionOn = (event: string) =>
      new RegExp(`.*ON ${event} ((SET |NO )?\\w+)`).exec(words)?.[1] ?? "NO ACTION";
    return {
      child,
      parent: nameOf(tokens[at + 1]),
      parentLabel: unquote(written[at + 1]),
      from: tokens[list - 2] === "FOREIGN" ? namesAt(list) : [nameOf(tokens[column])],
      to: tokens[at + 2] === "(" ? namesAt(at + 2) : [],
      onDelete: actionOn("DELETE"),
      onUpdate: actionOn("UPDATE"),
      deferred: /(?<!\bNOT )DEFERRABLE INITIALLY DEFERRED/.test(words),
    };
  });
}

/** Whether a key's action deletes or updates the children. */
export function changesChildren(action: string): boolean {
  return action === "CASCADE" || action.startsWith("SET");
}

/** The columns of a `CREATE TABLE`, in folded case. */
export function columnsIn(sql: string): string[] {
  const tokens = tokensOf(sql, "sqlite"), depths = depthsOf(tokens);
  return tokens.filter((_, at) => depths[at - 1] === 1 && /^[(,]$/.test(tokens[at - 1]))
    .filter((token) => !/^(CONSTRAINT|PRIMARY|UNIQUE|CHECK|FOREIGN)$/.test(token)).map(nameOf);
}
