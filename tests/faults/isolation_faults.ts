import { fault } from "./fault.ts";

const ACTIONS = "migrate/sqlite/guards/key_actions.ts";
const TRIGGERS = "migrate/sqlite/keys/triggers.ts";
const GUARDS = "migrate/sqlite/guards/mod.ts";
const CATALOGUE = "migrate/sqlite/schema/catalogue.ts";

export const ISOLATION_FAULTS = {
  "tests/migrate/split_test.ts": [
    fault(
      "shared run: no cascade runs beside a rebuild",
      GUARDS,
      "!keys.now && new KeyActions(scene)",
      "false",
    ),
    fault(
      "shared run: a cascade stops at its second round",
      TRIGGERS,
      "cause = 'deleted' AND link = ${this.#number} AND ${suspects}",
      "0",
    ),
    fault(
      "shared run: REPLACE keeps the children",
      ACTIONS,
      "reach.replaces ? reach.ofParents : []",
      "[]",
    ),
    fault(
      "shared run: an orphan passes its statement",
      ACTIONS,
      "throw new Error(KEY_FAILED);",
      "continue;",
    ),
    fault(
      "shared run: RESTRICT is ignored",
      TRIGGERS,
      'action === "RESTRICT" && restricts',
      "false",
    ),
    fault(
      "shared run: a key ignores its collation",
      TRIGGERS,
      "index.collations[index.columns.indexOf(name)]",
      '"BINARY"',
    ),
    fault(
      "shared run: a temporary table hides a real one",
      GUARDS,
      "endLeftovers(scene, temporary),",
      "false,",
    ),
    fault("shared run: a pragma outlasts its entry", GUARDS, "restorePragmas(scene),", "false,"),
  ],
  "tests/migrate/isolation_test.ts": [
    fault(
      "shared run: actions run where SQL turned keys off",
      ACTIONS,
      "this.#on && writesRows(target)",
      "writesRows(target)",
    ),
    fault(
      "shared run: a copy that is put back loses its children",
      ACTIONS,
      "!mindsChildren(step, standIn)",
      "true",
    ),
    fault(
      "shared run: a rebuild forgets its counter",
      GUARDS,
      "takesAway && keepCounters(scene),",
      "",
    ),
    fault(
      "shared run: orphans are adopted",
      GUARDS,
      "mayOrphan && refuseAdoptions",
      "false && refuseAdoptions",
    ),
  ],
  "tests/migrate/catalogue_test.ts": [
    fault(
      "catalogue: a rename leaves its users as they were",
      CATALOGUE,
      'rest[0] === "RENAME"',
      "false",
    ),
    fault("catalogue: ROLLBACK TO goes unseen", CATALOGUE, 'statement.verb === "ROLLBACK" ||', ""),
  ],
  "tests/model/interrupted_migration_test.ts": [
    fault(
      "a guard swallows the error that ended the transaction",
      "migrate/sqlite/schema/faults.ts",
      "throw isOutage(error) ? error : errors[0] ?? error;",
      "if (isOutage(error)) throw error;",
    ),
  ],
};
