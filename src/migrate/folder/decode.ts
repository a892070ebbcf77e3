import { lineAt } from "../sql/tokenizer.ts";
import { refusal } from "./refusal.ts";

const DOS_END_OF_FILE = "\x1a";

/** A file's text, the same whichever Unicode encoding and line ends it was saved with. */
export function decode(bytes: Uint8Array, path: string): string {
  const encoding = encodingOf(bytes);
  if (encoding === "UTF-32") throw refusal(path, "it is in UTF-32. Save it as UTF-8");
  let text;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (cause) {
    const garbled = new TextDecoder(encoding).decode(bytes);
    const line = lineAt(garbled, garbled.indexOf("\ufffd"));
    throw refusal(path, `it is not valid ${encoding}. Save it as UTF-8`, { line, cause });
  }
  return withLineFeeds(text.endsWith(DOS_END_OF_FILE) ? text.slice(0, -1) : text);
}

/** Without a byte-order mark, UTF-16 shows in the zeros beside its first two ASCII characters. */
function encodingOf([a, b, c, d]: Uint8Array): "UTF-8" | "UTF-16LE" | "UTF-16BE" | "UTF-32" {
  if (a === 0xff && b === 0xfe) return c === 0 && d === 0 ? "UTF-32" : "UTF-16LE";
  if (a === 0xfe && b === 0xff) return "UTF-16BE";
  if (a === 0 && b === 0 && c === 0xfe && d === 0xff) return "UTF-32";
  if (a && b === 0 && c && d === 0) return "UTF-16LE";
  if (a === 0 && b && c === 0 && d) return "UTF-16BE";
  return "UTF-8";
}

/** In a file that also has plain line feeds, a carriage return may be data, and is kept. */
function withLineFeeds(text: string): string {
  if (!text.includes("\r")) return text;
  if (!text.includes("\n")) return text.replaceAll("\r", "\n");
  return /(?<!\r)\n/.test(text) ? text : text.replaceAll("\r\n", "\n");
}
