import type { Connection } from "../../core/connection.ts";
import type { Entry } from "../../core/entry.ts";
import { entryError } from "../../core/failure.ts";
import type { Guard } from "../../core/guard.ts";
import type { Step } from "../../core/step.ts";
import { directivesOf } from "../../sql/directives.ts";
import { findBreaks } from "../compatibility/breaks.ts";
import { readSchema, type Schema } from "../schema/relations.ts";

/** Is shown the schema on either side of each entry, and what the entry breaks. */
export type Inspector = (step: Step, breaks: string[], before: Schema, after: Schema) => void;

/** Where other guards put what they find broken, which no comparison of schemas would show. */
export interface Breaks {
  readonly ofStep: string[];
  /** Whether what is still broken at the end stops the run. */
  readonly stopRun: boolean;
}

/** Shows the inspector what each step has changed. */
export function compareSchemas(connection: Connection, found: Breaks, inspect: Inspector): Guard {
  return {
    *around(step, work) {
      const before = yield* readSchema(connection);
      yield* work;
      const after = yield* readSchema(connection);
      inspect(step, [...findBreaks(before, after), ...found.ofStep.splice(0)], before, after);
    },
  };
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
