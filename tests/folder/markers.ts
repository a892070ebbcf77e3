// The comments that begin a file's sections, and those that only resemble them.
import fc from "fast-check";
import { written } from "../support/rows.ts";

/**
 * `%` is the word for the direction. `isTools` marks what only a tool would write, and `repeats`
 * what may begin an up section after a down section.
 */
export const MARKERS = [
  { pattern: /~--~\+goose~~%~/i, isTools: true, repeats: true },
  { pattern: /~--~\+migrate~~%( why)?~/i, isTools: true, repeats: true },
  { pattern: /~--~migrate:~%( why)?~/i, isTools: true, repeats: true },
  { pattern: /~(#|--)( |\t|-|#){0,4}!%s~/i, isTools: true, repeats: true },
  { pattern: /~--~%( migration)?~/i, repeats: true },
  { pattern: /~--( == | \[|- )(migrate |migration )?%s?( migration)?(:| ==|\])/i },
  { pattern: /~\/\*(\n \*)? %( migration)?\n? \*\//i },
  { pattern: /~---?~%~~migration(: pets| 2| \(all of it\))/i, hasCaption: true },
  { down: /---- create above \/ drop below ----/ },
  { down: /~--~\/\/~@UNDO~/i },
].map(({ pattern, down, ...rest }) => {
  const saying = (word) => RegExp(pattern.source.replace("%", word), pattern.flags);
  return { up: pattern && saying("up"), down: down ?? saying("down"), ...rest };
});

/** `{ up, down }`, as one of these rows writes them. */
export function markersOf(...rows) {
  const pairOf = ({ up, down }) =>
    fc.record({ up: up ? written(up) : fc.constant(""), down: written(down) });
  return fc.noBias(fc.oneof(...rows.map(pairOf)));
}

/** Lines that mark nothing. */
export const prose = fc.noBias(fc.oneof(
  written(/(|--|-- ====|-- a countdown|-- no rollback plan|-- the down|-- upgrade)/),
  written(/-- (up|down|undo|revert|rollback) (from 5 columns|the damage|to date)/),
  written(/-- see (--|#) (migrate:down|\+goose Down|!Downs|!Ups|Down)/),
  written(/-- (migrate:download|\+goose Update|!Downs are below|!Ups and downs)/),
  written(/SELECT ('\n-- undo\n'|\(\n-- rollback\n1\)|1 -- down\n);/),
));
