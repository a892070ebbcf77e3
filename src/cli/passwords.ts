/** What comes before the user's name, even if a colon or a slash is missing. */
const SCHEME = /^[^:/\\]*(?:(?<=jdbc):[a-z]+)?(?::\/+|\/\/|(?<=\bpostgres(?:ql)?)\/)/i;
// To the last `@`, since a password that was not percent-encoded may hold any character.
const AFTER_USER = /^[^:]*:(.+)@/s;
const AS_SETTING =
  /(?<![^\s?&;="'])(?:\w*password|pwd|\w*token)\s*=\s*('(?:\\.|[^'])*'|[^&;\s]+)/gi;
/** A shorter one is hidden only where it stands as a password, or it would hide line numbers. */
const SHORTEST_ALONE = 4;
/** The same goes for the words that these messages are made of. */
const ORDINARY = /^(postgres|password|database)$/i;

/** Whether a text has a password in it, in any of the ways in which databases are addressed. */
export function holdsPassword(text: string): boolean {
  return passwordsIn(text).length > 0;
}

/** A message without any password that the arguments or the variables hold. */
export function withoutPasswords(
  message: string,
  args: readonly string[],
  variables: ReadonlyMap<string, string | undefined>,
): string {
  const texts = [...args, ...variables.values()].map((text) => text ?? "");
  const given = texts.flatMap(passwordsIn);
  const passwords = [...given, ...given.map(percentDecoded), variables.get("PGPASSWORD") ?? ""]
    .filter((password) => password !== "").sort((a, b) => b.length - a.length);
  for (const password of passwords) {
    const text = password.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
    const inPlace = `(?<=:)${text}(?=@)|(?<=(?:password|pwd|token)\\s*=\\s*)${text}`;
    // If it is also the user's name, as `postgres` often is, hiding that name would give it away.
    const asName = `://${password}`;
    const isName = texts.some((url) => url.includes(`${asName}:`) || url.includes(`${asName}@`));
    const isPlain = isName || password.length < SHORTEST_ALONE || ORDINARY.test(password);
    const pattern = isPlain ? inPlace : `${inPlace}|(?<!\\w)${text}(?!\\w)`;
    message = message.replace(new RegExp(pattern, "gi"), "***");
  }
  return message;
}

/** A part of a URL as it was meant. A `%` that begins no escape stands for itself. */
export function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function passwordsIn(text: string): string[] {
  const settings = Array.from(text.matchAll(AS_SETTING), ([, value]) => value);
  // Not the colon of a Windows drive or of a file's URL, where an `@` is part of a path.
  if (/^([a-z]:[/\\]|(file|sqlite3?):)/i.test(text)) return settings;
  // Nor one in a path's later part.
  if (!SCHEME.test(text) && !/^[^/\\]*:/.test(text)) return settings;
  const rest = text.replace(SCHEME, "");
  // An `@` in the query, as in `?user=me@example.com`, must not lengthen the password.
  const inUrl = [rest, rest.split("?")[0]].flatMap((part) => AFTER_USER.exec(part)?.[1] ?? []);
  return [...inUrl, ...settings];
}
