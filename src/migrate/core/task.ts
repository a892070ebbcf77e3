/**
 * Work that talks to a database, written once for both runners: `yield* wait(x)` stands where
 * `await x` would, and {@linkcode runSync} or {@linkcode runAsync} drives it.
 */
export type Task<T> = Generator<unknown, T, unknown>;

class Pause {
  constructor(readonly milliseconds: number) {}
}

/** Gives the value, or under {@linkcode runAsync} what its promise resolves to. */
export function* wait<T>(value: T | PromiseLike<T>): Task<T> {
  return (yield value) as T;
}

/** Sleeps: under {@linkcode runSync} the thread blocks. */
export function* pause(milliseconds: number): Task<void> {
  yield new Pause(milliseconds);
}

/** Drives a task whose connection answers at once. */
export function runSync<T>(task: Task<T>): T {
  let step = task.next();
  while (!step.done) {
    if (step.value instanceof Pause) block(step.value.milliseconds);
    step = task.next(step.value);
  }
  return step.value;
}

/** Drives a task whose connection answers with promises. */
export async function runAsync<T>(task: Task<T>): Promise<T> {
  let step = task.next();
  while (!step.done) {
    const { value } = step;
    const answer = value instanceof Pause
      ? new Promise((resolve) => setTimeout(resolve, value.milliseconds))
      : Promise.resolve(value);
    step = await answer.then((result) => task.next(result), (error) => task.throw(error));
  }
  return step.value;
}

function block(milliseconds: number): void {
  try {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
  } catch {
    // A browser's main thread may not sleep. The caller then retries at once, until its deadline.
  }
}
