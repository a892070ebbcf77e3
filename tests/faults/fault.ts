export const ROOT = new URL("../../", import.meta.url);

/** A fault replaces the text `from` with `to` in a file under src/. */
export function fault(name, file, from, to) {
  return { name, file: `src/${file}`, from, to };
}

/** Plants a fault in a file's text. Spacing is ignored, so that reformatting breaks no fault. */
export function planted({ name, file, from, to }, source) {
  const pattern = new RegExp(from.trim().split(/\s+/).map(RegExp.escape).join("\\s+"), "g");
  const matches = source.match(pattern)?.length ?? 0;
  if (matches === 1) return source.replace(pattern, () => to);
  throw new Error(`Cannot plant "${name}": its text is in ${file} ${matches} times, and not once`);
}
