/** What one row of another tool's table says about a migration. */
export interface Claim {
  /** How the row names it: by a file's name or by a version. */
  readonly key: string;
  /** Its file's name, with or without the number, where the row has that beside a version. */
  readonly title?: string | null;
  /** Drizzle's way to name it. */
  readonly hash?: string | null;
  readonly when?: number;
  /** Whether it began and did not finish. */
  readonly failed?: boolean;
  /** Whether the row stands for all earlier versions too, and what that asks of its own file. */
  readonly covers?: "up to its file" | "up to its number" | "if its file is left out";
}

/** A run of a repeatable migration. */
export type Repeated = readonly [script: string, checksum: string | null | undefined];

/** A row, with every value as text. A column that the table lacks is undefined. */
export type Row = Readonly<Record<string, string | null | undefined>>;

/** The only columns that are ever read. */
export const READ_COLUMNS: readonly string[] = [
  "id",
  "installed_rank",
  "version",
  "version_id",
  "name",
  "migration",
  "migration_id",
  "migration_name",
  "file",
  "filename",
  "file_name",
  "script_name",
  "tag",
  "description",
  "script",
  "hash",
  "checksum",
  "created_at",
  "type",
  "success",
  "dirty",
  "is_applied",
  "finished_at",
  "rolled_back_at",
  "applied",
  "total",
  "error",
  "state",
];

export function isTrue(value: string | null | undefined): boolean {
  return /^(1|t|true)$/i.test(value ?? "");
}

function inOrderOf(column: string, rows: readonly Row[]): Row[] {
  return rows.toSorted((a, b) => Number(a[column]) - Number(b[column]));
}

/** For a table that has one row for each migration that is applied. */
export function keyedBy(column: string, title?: string): (rows: readonly Row[]) => Claim[] {
  return (rows) => rows.map((row) => ({ key: String(row[column]), title: title && row[title] }));
}

/** goose once kept a row for each step down too, so the last row of a version counts. */
export function readGoose(rows: readonly Row[]): Claim[] {
  const latest = new Map(inOrderOf("id", rows).map((row) => [String(row.version_id), row]));
  return [...latest].flatMap(([key, row]) => key !== "0" && isTrue(row.is_applied) ? { key } : []);
}

/** Flyway only appends: a later row can take back an earlier one. */
export function readFlyway(rows: readonly Row[]): Claim[] {
  const claims = new Map<string, Claim>();
  for (const { version: key, type, script, success } of inOrderOf("installed_rank", rows)) {
    // A repeatable migration has no version.
    if (!key || type === "SCHEMA") continue;
    const failed = !isTrue(success);
    const covers = type?.endsWith("BASELINE") ? "up to its number" : undefined;
    if (!failed && /^(DELETE|UNDO)/.test(type ?? "")) claims.delete(key);
    else claims.set(key, { key, title: script, failed, covers });
  }
  return [...claims.values()];
}

/** Each run of a repeatable migration in Flyway's table, in order. A failed one has no checksum. */
export function readFlywaysRepeated(rows: readonly Row[]): Repeated[] {
  return inOrderOf("installed_rank", rows).flatMap(({ version, script, checksum, success }) =>
    version || !script ? [] : [[script, isTrue(success) ? checksum : undefined] as const]
  );
}

/** For such a table, where the row's name for a file is not the file's, but begins with its number. */
export function numberedBy(column: string): (rows: readonly Row[]) => Claim[] {
  return (rows) =>
    keyedBy(column)(rows).map(({ key }) => ({ key: /(?:^|\/)(\d+)[^/]*$/.exec(key)?.[1] ?? key }));
}

const ATLAS_BASELINE = 1;

/** Atlas starts a database at a baseline or a checkpoint, and has no row for what precedes that. */
export function readAtlas(rows: readonly Row[]): Claim[] {
  return rows.filter(({ version }) => !version?.startsWith(".")).map((row) => ({
    key: String(row.version),
    title: row.description,
    failed: row.applied !== row.total || !!row.error,
    covers: Number(row.type) & ATLAS_BASELINE ? "up to its file" : "if its file is left out",
  }));
}

/** The columns in which a program's own runner may name a file. */
export const OWN_KEYS: readonly string[] = [
  "name",
  "filename",
  "file_name",
  "file",
  "migration",
  "migration_name",
  "migration_id",
  "script",
  "script_name",
  "tag",
  "version",
  "id",
];

/** For the table of a program's own runner, if `column` is the one that names the file. */
export function readOwn(column: string): (rows: readonly Row[]) => Claim[] {
  return (rows) =>
    rows.map((row) => ({
      key: String(row[column]),
      title: row.name ?? row.description,
      failed: isTrue(row.dirty) || /^(0|f|false)$/i.test(row.success ?? ""),
    }));
}
