// The property behind every model: random programs, made of `fc.commands`.
import fc from "fast-check";
import { formatStep } from "../reference/format.ts";
import { closingSteps } from "../reference/interpreter.ts";
import { parameters } from "../support/runs.ts";
import { commandArbitrary, FAMILIES, newProgram, stepsOf } from "./commands.ts";
import { poolArbitrary } from "./type_arbitraries.ts";

const MOST_COMMANDS = 30;

function runSteps(program, machine, steps) {
  for (const step of steps) {
    program.steps.push(step);
    machine.run(program.world, step);
  }
}

function asModelCommand(command) {
  return {
    check: (_program) => true,
    run: (program, machine) => runSteps(program, machine, stepsOf(command, program)),
    toString: () => command.op,
  };
}

function runProgram(machine, pool, commands) {
  const program = { ...newProgram(machine.target, pool), steps: [] };
  try {
    fc.modelRun(() => ({ model: program, real: machine }), commands);
    runSteps(program, machine, closingSteps(program.world));
    machine.finish(program.world);
  } catch (error) {
    const listing = program.steps.map(formatStep).join("\n");
    const message = `The last step of this program failed:\n${listing}\n\n${error.message}`;
    throw new Error(message, { cause: error.cause ?? error });
  }
}

function reporter({ failed, seed, counterexample, counterexamplePath, errorInstance, numRuns }) {
  if (!failed) return;
  const [, replayPath = ""] = String(counterexample[1]).match(/replayPath="(.*?)"/) ?? [];
  const replay = [
    `EVOLVEBOX_SEED=${seed}`,
    `EVOLVEBOX_PATH=${counterexamplePath}`,
    `EVOLVEBOX_REPLAY='${replayPath}'`,
  ];
  throw new Error(
    `${errorInstance.message}\n\nThis was program ${numRuns}. To replay it, set\n${
      replay.join(" ")
    }`,
    { cause: errorInstance.cause },
  );
}

/**
 * Runs each program on a fresh machine, { target, run(world, step), finish(world) }. Its `run`
 * must advance the interpreter's `world`, since the next steps are planned from that.
 * `makeMachine` gets a random boolean.
 */
export function checkPrograms(
  makeMachine,
  { runs, resets = false, salt = 0, plans = FAMILIES.all },
) {
  const ops = plans.filter((op) => resets || op !== "reset");
  const commands = fc.commands([commandArbitrary(ops).map(asModelCommand)], {
    maxCommands: MOST_COMMANDS,
    size: "max",
    replayPath: Deno.env.get("EVOLVEBOX_REPLAY") || undefined,
  });
  const property = fc.property(
    poolArbitrary(),
    commands,
    fc.boolean(),
    (pool, commands, handsOff) => runProgram(makeMachine(handsOff), pool, commands),
  );
  const settings = parameters(runs);
  // The seed that a failure prints already includes the salt.
  const seed = settings.path ? settings.seed : (settings.seed + salt) | 0;
  const endOnFailure = Deno.env.has("EVOLVEBOX_NO_SHRINK");
  fc.assert(property, { ...settings, seed, unbiased: true, endOnFailure, reporter });
}
