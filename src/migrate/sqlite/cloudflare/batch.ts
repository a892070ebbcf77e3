import type { Connection, Parameter } from "../../core/connection.ts";
import type { Entry } from "../../core/entry.ts";
import { entryFailure, messageOf } from "../../core/failure.ts";
import type { Statement } from "../../sql/statements.ts";
import { SCRATCH } from "../schema/catalogue.ts";
import { keyError } from "../schema/orphans.ts";

export interface D1Binding {
  prepare(sql: string): { bind(...values: Parameter[]): unknown; raw(): Promise<unknown[][]> };
  batch(statements: unknown[]): Promise<unknown>;
}

/** Another Worker has recorded a migration of this batch first. */
export class Overtaken extends Error {}

interface Queued {
  readonly sql: string;
  readonly parameters?: Parameter[];
  /** The migration's statement that it is, or that it guards. */
  readonly source?: { entry: Entry; statement?: Statement };
}

/** Where the guards keep values while the batch runs. A row named `fault` makes it fail. */
const VALUES = "_evolvebox_guard_values";
/** Reading this table, which never exists, rolls a batch back. */
const STOP = { sql: "SELECT * FROM _evolvebox_guard_stop" };

/** A connection that reads at once, and keeps what it writes until the commit. */
export class Batch implements Connection<never> {
  declare readonly handle: never;
  readonly sqliteHost = "cloudflare";
  /** The statements that put back what a failed batch may have left on the connection. */
  readonly cleanUp = new Set<string>();
  /** The migration that is being added. While there is none, only the runner writes. */
  source: Queued["source"];
  readonly #db: D1Binding;
  /** These go first, so that of several racing batches all but one fail before they do any work. */
  #history: Queued[] = [];
  #work: Queued[] = [];
  #faults: ((detail: string) => Error)[] = [];

  constructor(db: D1Binding) {
    this.#db = db;
  }

  run(sql: string, parameters?: Parameter[]): void {
    if (this.source) this.add(sql);
    else this.#history.push({ sql, parameters });
  }

  add(sql: string): void {
    this.#work.push({ sql, source: this.source });
  }

  /** Gives SQL for the value that a query has here. */
  remember(query: string): string {
    const name = this.#work.length;
    this.add(`INSERT INTO ${VALUES} VALUES (${name}, (${query}))`);
    return `(SELECT value FROM ${VALUES} WHERE name = ${name})`;
  }

  /** Makes the batch fail here if the query gives a row. `error` receives that row's one value. */
  failIf(query: string, error: (detail: string) => Error): void {
    const number = this.#faults.push(error) - 1;
    this.add(`WITH found (detail) AS (${query})
      INSERT INTO ${VALUES} SELECT 'fault', '${SCRATCH}${number}<' || detail || '>' FROM found`);
  }

  async query(sql: string): Promise<unknown[][]> {
    try {
      return await this.#db.prepare(sql).raw();
    } catch (error) {
      // The runner reads its own table, which this batch has yet to create.
      if (this.#history.length > 0 && /no such table/.test(messageOf(error))) return [];
      throw error;
    }
  }

  begin(): void {}

  async commit(): Promise<void> {
    await this.#send(this.#all());
    this.rollback();
  }

  /** Runs the batch, and rolls it back. */
  tryOut(): Promise<void> {
    return this.#send([...this.#all(), STOP]);
  }

  rollback(): void {
    [this.#history, this.#work, this.#faults, this.source] = [[], [], [], undefined];
  }

  close(): void {}

  #all(): Queued[] {
    const hasValues = this.#work.some(({ sql }) => sql.includes(VALUES));
    if (!hasValues) return [...this.#history, ...this.#work];
    // An insert into such a table leaves `last_insert_rowid()` as it is.
    const table = `CREATE TABLE ${VALUES} (name PRIMARY KEY, value) WITHOUT ROWID`;
    const trigger = `CREATE TRIGGER ${VALUES} BEFORE INSERT ON ${VALUES} WHEN NEW.name = 'fault'
      BEGIN SELECT RAISE(ABORT, NEW.value); END`;
    const values = [{ sql: table }, { sql: trigger }];
    return [...this.#history, ...values, ...this.#work, { sql: `DROP TABLE ${VALUES}` }];
  }

  async #send(queued: readonly Queued[]): Promise<void> {
    const cause = await this.#failureOf(queued), message = messageOf(cause);
    if (cause === undefined) return;
    const fault = new RegExp(`${SCRATCH}(\\d+)<(.*)>`, "s").exec(message);
    if (fault) throw this.#faults[Number(fault[1])](fault[2]);
    if (/constraints were violated/.test(message)) {
      const reason = "they leave rows without the parent that a deferred foreign key needs";
      throw keyError(`${reason}. A dry run names the table`, undefined, { cause });
    }
    if (!/SQLITE_/.test(message)) throw cause;
    const at = await this.#findFailing(queued);
    if (at < this.#history.length && /UNIQUE/.test(message)) {
      // If there was only a takeover to record, the other Worker has done that.
      if (this.#work.length === 0) return;
      throw new Overtaken("other Workers keep migrating it. Run again", { cause });
    }
    const source = queued.slice(0, at + 1).findLast((it) => it.source)?.source;
    throw source ? entryFailure(source.entry, cause, source.statement) : cause;
  }

  /** D1 does not say which statement failed, so ever shorter beginnings of the batch are tried. */
  async #findFailing(queued: readonly Queued[]): Promise<number> {
    let passes = 0, fails = queued.length;
    // A lost race is the likeliest, and the cheapest to show.
    for (let count = this.#history.length || 1; fails - passes > 1; count = (passes + fails) >> 1) {
      if (await this.#failureOf([...queued.slice(0, count), STOP]) === undefined) passes = count;
      else if (count === this.#history.length) return 0;
      else fails = count;
    }
    return passes;
  }

  async #failureOf(queued: readonly Queued[]): Promise<unknown> {
    const send = (queued: readonly Queued[]) =>
      this.#db.batch(queued.map((it) => this.#db.prepare(it.sql).bind(...it.parameters ?? [])));
    try {
      if (queued.length > 0) await send(queued);
    } catch (error) {
      if (this.cleanUp.size > 0) await send([...this.cleanUp].map((sql) => ({ sql })));
      if (!messageOf(error).includes(`${SCRATCH}stop`)) return error;
    }
  }
}
