import { type Connection, execute } from "../../core/connection.ts";
import { isOutage, messageOf } from "../../core/failure.ts";
import type { Task } from "../../core/task.ts";

/** The codes that clients give to SQL that does not compile. Some give none. */
const FAULT_CODE =
  /^(|1|(ERR_(INTERNAL_)?)?SQLITE_(ERROR|UNKNOWN)\w*|SQL_INPUT_ERROR|PROXY_ERROR)$/;

/**
 * Does `read` for all the items at once, and where that fails by halves. Gives the message for
 * each item that fails alone because the schema is at fault. Any other failure is thrown.
 */
export function* faultsOf<T>(
  connection: Connection,
  items: T[],
  read: (items: T[]) => Task<void>,
): Task<Map<T, string>> {
  const faults = new Map<T, string>();
  const errors: unknown[] = [];
  function* attempt(some: T[]): Task<void> {
    try {
      return yield* read(some);
    } catch (error) {
      if (!isFaultOfSchema(error)) throw error;
      errors.push(error);
      if (some.length === 1) return void faults.set(some[0], messageOf(error));
    }
    yield* attempt(some.slice(0, some.length >> 1));
    yield* attempt(some.slice(some.length >> 1));
  }

  if (items.length === 0) return faults;
  // Whatever an error says, it may have ended the transaction, and then this is gone.
  yield* execute(connection, "SAVEPOINT evolvebox_faults");
  yield* attempt(items);
  try {
    yield* execute(connection, "RELEASE evolvebox_faults");
  } catch (error) {
    throw isOutage(error) ? error : errors[0] ?? error;
  }
  return faults;
}

function isFaultOfSchema(error: unknown): boolean {
  return !isOutage(error) && FAULT_CODE.test(Object(error).code ?? "") &&
    !/out of memory|interrupted/.test(messageOf(error));
}
