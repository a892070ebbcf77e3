const LIBRARY = new URL("..", import.meta.url);
/** Some runtimes print a frame's URL, and some its decoded path. */
const LIBRARY_PATHS = [LIBRARY.pathname, decodeURIComponent(LIBRARY.pathname)];
const FRAMES = 40;

/** The file, line and column of the innermost caller outside this library. */
export function callSite(): string | undefined {
  const limits = Error as { stackTraceLimit?: number };
  const { stackTraceLimit } = limits;
  limits.stackTraceLimit = FRAMES;
  const { stack = "" } = new Error();
  limits.stackTraceLimit = stackTraceLimit;
  const frame = stack.split("\n").find((line) =>
    /:\d+:\d+\)?$/.test(line) && !LIBRARY_PATHS.some((path) => line.includes(path))
  );
  return frame?.trim().replace(/^at /, "");
}
