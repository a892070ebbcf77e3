import assert from "node:assert/strict";

/** One way to do a piece of work. Only `run` is timed. */
export interface Contender<Input = never, Output = never> {
  /** How many operations one run does. */
  readonly operations?: number;
  prepare?(): Input;
  run(input: Input): Output | Promise<Output>;
  /** Cleans up, and returns a digest of the work, which every contender must agree on. */
  digest(output: Output, input: Input): unknown;
}

/** A measurement beside a peer's. */
export interface Row {
  readonly work: string;
  readonly beside: string;
  readonly unit: "ns" | "bytes";
  readonly ours: number;
  readonly theirs: number;
}

export function timeRow(work: string, ours: number, beside: string, theirs: number): Row {
  return { work, unit: "ns", ours, beside, theirs };
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/**
 * The median nanoseconds an operation for each contender. They take turns, so that a slow spell of
 * the machine falls on all of them, and each result is checked against `expected`.
 */
export async function race<Name extends string>(
  rounds: number,
  expected: unknown,
  // deno-lint-ignore no-explicit-any
  contenders: Record<Name, Contender<any, any>>,
  warmUpRounds = 2,
): Promise<Record<Name, number>> {
  const entries = Object.entries<Contender<unknown, unknown>>(contenders);
  const times = entries.map((): number[] => []);
  for (let round = -warmUpRounds; round < rounds; round++) {
    for (const [index, [name, contender]] of entries.entries()) {
      const input = contender.prepare?.();
      const start = performance.now();
      const output = await contender.run(input);
      const elapsed = performance.now() - start;
      assert.deepEqual(contender.digest(output, input), expected, `${name} did other work`);
      if (round >= 0) times[index].push(elapsed * 1e6 / (contender.operations ?? 1));
    }
  }
  const medians = atOnePace(times).map(median);
  return Object.fromEntries(entries.map(([name], index) => [name, medians[index]])) as Record<
    Name,
    number
  >;
}

/** Scales each round to the usual pace, or one median could be from a slow spell and another not. */
function atOnePace(times: readonly number[][]): number[][] {
  const paces = times[0].map((_, round) =>
    times.reduce((product, own) => product * own[round], 1) ** (1 / times.length)
  );
  const usual = median(paces);
  return times.map((own) => own.map((time, round) => time * usual / paces[round]));
}

/** Runs a module of this folder in a new process, and returns the JSON that it prints. */
export function inOwnProcess<Result>(module: string, ...args: string[]): Result {
  const path = (name: string) => `${import.meta.dirname}/${name}`;
  const flags = [
    "-A",
    "--config",
    path("deno.json"),
    "--v8-flags=--expose-gc,--max-old-space-size=4096",
  ];
  const command = new Deno.Command(Deno.execPath(), {
    args: ["run", ...flags, path(module), ...args],
    stderr: "inherit",
  });
  const { success, stdout } = command.outputSync();
  if (!success) throw new Error(`${module} ${args.join(" ")} failed`);
  return JSON.parse(new TextDecoder().decode(stdout));
}
