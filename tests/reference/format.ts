// Steps as text, for the report of a failure.
import { describe, VARIANT_NAMES } from "./types.ts";

function formatPath(path) {
  return `at [${path.map(({ index }) => index)}]`;
}

function formatLiteral(literal) {
  if (typeof literal === "string") return JSON.stringify(literal);
  if (Array.isArray(literal)) return `[${literal.map(formatLiteral).join(", ")}]`;
  if (literal.copyOf) return `${literal.copyOf} ${formatPath(literal.path)}`;
  if (literal.parts) return VARIANT_NAMES[literal.tag] + formatLiteral(literal.parts);
  return literal.handle ??
    (literal.misfit ? `<${literal.misfit} misfit>` : JSON.stringify(literal));
}

function formatCallback({ name, body, ending, value }) {
  const lines = [...body.map(formatStep), `${ending} ${formatLiteral(value)}`];
  return `(${name}) => {\n${lines.join("\n").replace(/^/gm, "  ")}\n}`;
}

export function formatStep(step) {
  const args = [
    !step.subject && step.type && describe(step.type),
    step.path && formatPath(step.path),
    step.range && `from ${step.range.join(" to ")}`,
    step.as && describe(step.as),
    step.other ?? step.call ?? step.index?.toString() ?? step.length?.toString(),
    (step.second ?? step.key ?? step.keeps)?.toString(),
    step.changes && JSON.stringify(step.changes),
    step.value !== undefined && formatLiteral(step.value),
    step.throws && "then throw",
    ...(step.callbacks ?? []).map(formatCallback),
  ];
  const callee = `${step.subject ? `${step.subject}.` : ""}${
    step.try || step.fallible ? "try " : ""
  }`;
  const faults = step.faults ? ` with ${JSON.stringify(step.faults)}` : "";
  return `${callee}${step.op}(${args.filter(Boolean).join(", ")})${faults} -> ${step.into ?? "()"}`;
}
