/** A bad option or argument, for a message. Text is quoted, so that "4" is not taken for 4. */
export function shown(value: unknown): string {
  return typeof value === "string" ? JSON.stringify(value) : String(value);
}
