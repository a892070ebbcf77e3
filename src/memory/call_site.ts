const FRAMES = 40;

/** The file, line and column of the innermost caller outside this library. */
export function callSite(): string | undefined {
  const limits = Error as { stackTraceLimit?: number };
  const { stackTraceLimit } = limits;
  limits.stackTraceLimit = FRAMES;
  const { stack = "" } = new Error();
  limits.stackTraceLimit = stackTraceLimit;
  const frames = stack.split("\n").filter((line) => /:\d+:\d+\)?$/.test(line));
  // The first frame is this function's, and shows how the runtime writes the library's folder.
  const library = /(?:\(|@|at (?!.*\())(.*[/\\])memory[/\\]call_site\./.exec(frames[0])?.[1];
  // In a bundle, no frame can be told from the library's own.
  const shown = library === undefined ? frames : [frames.find((line) => !line.includes(library))];
  return shown.map((line) => line?.trim().replace(/^at /, "")).join(" < ") || undefined;
}
