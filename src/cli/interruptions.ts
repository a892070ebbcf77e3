import process from "node:process";

/** Calls `report` if the command is cut short. It returns the function that ends the watch. */
export type Watch = (report: (error: Error) => void) => () => void;

/**
 * A user's module can end the process in the middle of a command: by `process.exit(0)`, which would
 * pass for success, or by a promise that nothing awaits, whose failure prints only a stack.
 */
export const watchProcess: Watch = (report) => {
  function fail(reason: string): void {
    stop();
    report(new Error(`Cannot finish: ${reason}. What was not committed is rolled back`));
    process.exit(1);
  }
  const onExit = () =>
    fail("a module ended the process, or waits for ever. Have it return, or throw");
  const onRejection = (cause: unknown) =>
    fail(
      `a promise that nothing awaits failed (${Object(cause).message ?? cause}). ` +
        "Await every query of a migration",
    );
  function stop(): void {
    process.off("exit", onExit).off("unhandledRejection", onRejection);
  }
  process.on("exit", onExit).on("unhandledRejection", onRejection);
  return stop;
};
