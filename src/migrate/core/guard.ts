import type { Statement } from "../sql/statements.ts";
import type { Step } from "./step.ts";
import type { Task } from "./task.ts";

/** Protects a database from one kind of harm, for one transaction. It objects by throwing. */
export interface Guard<S extends Step = Step> {
  /** Does a step's work, by `yield* work`, with whatever must come before and after it. */
  around?(step: S, work: Task<void>): Task<void>;
  /** The same for each statement of a step. */
  aroundStatement?(step: S, statement: Statement, work: Task<void>): Task<void>;
  /** Called after the last step, when later steps have had their chance to mend something. */
  check?(): Task<void>;
  /** What succeeded but deserves a look, for the report. It is read after `check`. */
  readonly warnings?: readonly string[];
  /** Called when the commit has failed, to throw an error that says more than the database's. */
  explain?(cause: unknown): Task<void>;
}
