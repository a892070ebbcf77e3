import type { Connection } from "../../core/connection.ts";
import type { Settings } from "../../core/options.ts";
import type { Catalogue } from "../schema/catalogue.ts";
import type { SqliteStep } from "../step.ts";

/** What the guards of one transaction share. */
export interface Scene {
  readonly connection: Connection;
  readonly settings: Settings;
  readonly steps: readonly SqliteStep[];
  readonly catalogue: Catalogue;
  /** Whether the connection has foreign keys on outside the run, and in this transaction. */
  readonly keys: { readonly usually: boolean; readonly now: boolean };
  /** What guards have found the last step to break, which no comparison of schemas would show. */
  readonly breaks: string[];
  /** Whether what is still broken at the end stops the run. A check only reports it. */
  readonly refusesBreaks: boolean;
}
