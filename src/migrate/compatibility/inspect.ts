import type { Engine } from "../engines/engine.ts";
import type { Entry } from "../entry.ts";
import { entryError } from "../failure.ts";
import { directivesOf } from "../sql/directives.ts";
import type { Step } from "../step.ts";
import type { Task } from "../task.ts";
import { findBreaks } from "./breaks.ts";
import { readSchema, type Schema } from "./schema.ts";

/** Is shown the schema on either side of each entry, and what the entry breaks. */
export type Inspector = (step: Step, breaks: string[], before: Schema, after: Schema) => void;

/** Does a step's work, and shows the inspector what it changed. The work may give more breaks. */
export function* inspecting<Db>(
  { connection }: Engine<Db>,
  step: Step,
  work: Task<string[] | void>,
  inspector: Inspector,
): Task<void> {
  const before = yield* readSchema(connection);
  const more = (yield* work) ?? [];
  const after = yield* readSchema(connection);
  inspector(step, [...findBreaks(before, after), ...more], before, after);
}

/** Whether the entry breaks older programs on purpose. */
export function acceptsBreaks({ breaking, sql }: Entry): boolean {
  return breaking || directivesOf(sql ?? "", "sqlite", "breaking").length > 0;
}

/** The inspector of `enforceCompatibility`. */
export function refuseBreaks({ entry }: Step, breaks: string[]): void {
  if (breaks.length === 0 || acceptsBreaks(entry)) return;
  const consent = entry.run ? "set `breaking: true`" : 'add the comment "-- evolvebox: breaking"';
  const reason = `it would break an older program: ${
    breaks.join("; ")
  }. To accept that, ${consent}`;
  throw entryError(entry, reason, { code: "incompatible" });
}
