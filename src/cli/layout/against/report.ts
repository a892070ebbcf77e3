import { counted, type Outcome } from "../../command.ts";
import { shown } from "../table.ts";
import type { Finding } from "./compare.ts";
import { type Comparison, NO_CONSTANT } from "./comparisons.ts";
import type { Header } from "./header.ts";

/** After the first difference, the others mostly follow from it, and only `--json` has them. */
function linesOf({ name, headerType, status, findings }: Comparison): string[] {
  const line = (label: string, text: string) => `${label.padEnd(9)}  ${shown(text)}`;
  const about = ({ field, message }: Finding) => `${name}${field ? `.${field}` : ""}: ${message}`;
  const title = headerType === undefined || headerType === name ? name : `${name} (${headerType})`;
  if (status === "differs") {
    return [line(status, about(findings.find(({ kind }) => kind === "difference")!))];
  }
  if (status !== "same") {
    return [line(status, `${name}: ${findings[0]?.message ?? "the header defines no such type"}`)];
  }
  const ofKind = (wanted: Finding["kind"]) => findings.filter(({ kind }) => kind === wanted);
  const unchecked = ofKind("unchecked").map(({ field }) => field).join(", ");
  return [
    line(status, title),
    ...ofKind("warning").map((finding) => line(finding.kind, about(finding))),
    ...unchecked ? [line("unchecked", `${name}: the header has no ${unchecked}`)] : [],
  ];
}

/** Says where the types differ from the headers', and what to do about it. */
export function reportOf(types: Comparison[], { compiler, target }: Header): Outcome {
  const { headers } = compiler;
  const [same, differing, missing] = ["same", "differs", "missing"]
    .map((wanted) => types.filter(({ status }) => status === wanted).length);
  const lines = [
    ...types.flatMap(linesOf),
    `Compared ${counted(same + differing, "type")} with ${shown(headers.join(", "))} on ` +
    `${target}: ${differing} different, ${missing} missing.`,
  ];
  if (missing > 0 || same + differing === 0) {
    lines.push(
      'Give a type its name in C, as in t.struct(fields, { name: "z_stream" }), and list every ' +
        "header, as in --against dirent.h,sys/stat.h.",
    );
  }
  if (types.some(({ findings }) => findings.some(({ message }) => message === NO_CONSTANT))) {
    lines.push(
      "Where C spells an enum's constants otherwise, use their whole names as its variants.",
    );
  }
  const failed = differing + missing > 0 || same === 0;
  return { lines, json: { target, headers, compiler: compiler.name, types }, failed };
}
