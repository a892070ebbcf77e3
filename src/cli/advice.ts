/** What the command line can offer for a failure that the library reports in its own terms. */
const ADVICE: readonly (readonly [RegExp, string])[] = [
  [
    /string literal in single-quotes\?/,
    "To read double quotes as the sqlite3 of old did, add --double-quoted-strings",
  ],
  [
    /no such function: /,
    "A numbered .ts or .js file can register it. To have that file run before every later " +
    "migration, give it `export const everyRun = true`",
  ],
];

/** A message, with the remedy that the command line has for it. */
export function adviseOn(message: string): string {
  const advice = ADVICE.find(([pattern]) => pattern.test(message))?.[1];
  return advice ? `${message}${message.endsWith("?") ? "" : "."} ${advice}` : message;
}
