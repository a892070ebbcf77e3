import { type Connection, queryRows } from "../../core/connection.ts";
import type { Guard } from "../../core/guard.ts";
import type { Settings } from "../../core/options.ts";
import type { Task } from "../../core/task.ts";
import type { Catalogue } from "../schema/catalogue.ts";
import { TO_SKIP } from "../schema/orphans.ts";
import type { SqliteStep } from "../step.ts";
import { refuseBrokenBodies } from "./broken_bodies.ts";
import { compareSchemas, type Inspector, refuseBreaks } from "./compatibility.ts";
import { dropTemporaries, mayMakeTemporary, restorePragmas } from "./connection_state.ts";
import { checkAddedConstraints } from "./constraints.ts";
import { keepCounters } from "./counters.ts";
import { refuseDanglingKeys } from "./dangling_keys.ts";
import { emulateKeyActions } from "./key_actions.ts";
import { refuseOrphans } from "./orphans.ts";
import { refuseRestoredRows, watchRebuilds } from "./rebuilds.ts";
import { refuseReusedKeys } from "./reused_keys.ts";
import { refuseMovedRowIds } from "./row_ids.ts";

export type SqliteGuard = Guard<SqliteStep>;

/** What a guard needs if it only follows the schema. D1 has such guards too. */
export interface SchemaContext {
  readonly connection: Connection;
  readonly catalogue: Catalogue;
  /** What guards have found, for an inspector. No comparison of schemas would show it. */
  readonly found: { breaks: string[]; warnings: string[]; danglingKeys?: boolean };
  /** Given by the compatibility check. What is broken is then reported, and stops nothing. */
  readonly reporter?: Inspector;
}

/** What the guards of one transaction share. */
export interface GuardContext extends SchemaContext {
  readonly settings: Settings;
  readonly steps: readonly SqliteStep[];
  /** Whether the connection has foreign keys on outside the run, and in this transaction. */
  readonly keys: { readonly usually: boolean; readonly now: boolean };
  /** The temporary objects that the run has made, in this transaction or an earlier one. */
  readonly temporary: Set<string>;
}

/** The guards that a transaction's steps call for, the nearest to the step first. */
export function* guardsOf(context: GuardContext): Task<SqliteGuard[]> {
  const { connection, settings, steps, catalogue, keys, temporary, reporter } = context;
  const inspector = reporter ?? (settings.enforceCompatibility && refuseBreaks);
  const takesAway = steps.some((step) => step.mayDropTable || step.takesAway.length > 0);
  const mayDelete = steps.some((step) => step.mayRun("DELETE", "WITH", "DROP"));
  const checksKeys = settings.foreignKeys !== "off";
  if (takesAway || inspector) yield* catalogue.update();
  return [
    catalogue,
    settings.foreignKeys === "auto" && keys.usually && !keys.now && emulateKeyActions(context),
    takesAway && keepCounters(context),
    steps.some((step) => step.mayRun("PRAGMA")) && restorePragmas(context),
    steps.some((step) => step.addsUnchecked) && checkAddedConstraints(context),
    (temporary.size > 0 || steps.some(mayMakeTemporary)) && dropTemporaries(context),
    // Before the orphans: the rows of a child that lost its parent are not at fault.
    takesAway && checksKeys && refuseDanglingKeys(context, `. ${TO_SKIP}`),
    checksKeys && (yield* refuseOrphans(context)),
    checksKeys && mayDelete && refuseReusedKeys(context),
    takesAway && refuseBrokenBodies(context),
    takesAway && refuseMovedRowIds(context),
    takesAway && !keys.now && refuseRestoredRows(catalogue, function* (query, error) {
      if ((yield* queryRows(connection, query)).length > 0) throw error;
    }),
    takesAway && watchRebuilds(context),
    inspector && (yield* compareSchemas(context, inspector)),
  ].filter((guard) => !!guard);
}
