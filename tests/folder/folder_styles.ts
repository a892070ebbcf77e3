// How each tool names its migrations and marks their sections, for folders made at random.
import fc from "fast-check";
import { journal } from "./folder_support.ts";

const padded = (n, width) => String(n).padStart(width, "0");
const stamp = (n) => `202401${padded(n, 2)}120000`;
const dashed = (n) => `2024-01-${padded(n, 2)}-120000`;

/**
 * `name(n)` begins the name of migration n, from 1 to 28, and `file` follows its title. `down` is
 * the same for its down file. `markers` begin its sections, and `beside` gives the tool's own files.
 */
export const STYLES = [
  { name: (n) => `${n}_`, file: ".sql" },
  { name: (n) => `${padded(n, 4)}-`, file: ".SQL" },
  { name: (n) => `${padded(n, 3)}_`, file: ".sql", down: "_down.sql" },
  { name: (n) => `1.${n}_`, file: ".sql", down: ".rollback.sql" },
  { name: (n) => `${padded(n, 6)}_`, file: ".up.sql", down: ".down.sql", tool: "golang-migrate" },
  { name: (n) => `${stamp(n)}_`, file: ".sql" },
  { name: (n) => `${stamp(n).slice(0, n % 2 ? 8 : 14)}_`, file: ".sql" },
  { name: (n) => `${n % 2 ? stamp(n) : stamp(n).replace(/.{6}$/, "_$&")}_`, file: ".sql" },
  { name: (n) => `20240101_${n}_`, file: ".sql" },
  { name: (n) => `2024_1_${n}_`, file: ".sql" },
  { name: (n) => `2024-01-01T10.${padded(n, 2)}.00_`, file: ".sql" },
  { name: (n) => `${padded(n, 2)}-`, file: "/up.sql", down: "/down.sql" },
  { name: (n) => `${dashed(n)}_`, file: "/up.sql", down: "/down.sql", tool: "Diesel" },
  { name: (n) => `${dashed(1)}-${padded(n, 4)}_`, file: "/up.sql", tool: "Diesel" },
  { name: (n) => `${padded(n, 3)}.do.`, file: ".sql", tool: "Postgrator" },
  { name: (n) => `V${n}__`, file: ".sql", tool: "Flyway" },
  { name: (n) => `V2${n % 2 ? "." : "_"}${n}__`, file: ".sql", tool: "Flyway" },
  {
    name: (n) => `${stamp(n)}_`,
    file: "/migration.sql",
    tool: "Prisma",
    beside: () => ({ "migration_lock.toml": 'provider = "sqlite"' }),
  },
  { name: (n) => `${padded(n, 4)}_`, file: ".sql", tool: "Drizzle", beside: journal },
  {
    name: (n) => `${padded(n, 5)}_`,
    file: ".sql",
    tool: "goose",
    markers: ["-- +goose Up", "-- +goose Down"],
  },
  {
    name: (n) => `${stamp(n)}_`,
    file: ".sql",
    tool: "dbmate",
    markers: ["-- migrate:up", "-- migrate:down"],
  },
  {
    name: (n) => `${n % 2 ? Date.UTC(2024, 0, n, 12) : `${stamp(n)}000`}_`,
    file: ".sql",
    tool: "node-pg-migrate",
    markers: ["-- Up Migration", "-- Down Migration"],
  },
];

const title = fc.constantFrom("pets", "add_age", "zz", "Äpfel", "a-b", "upgrade");

export const folders = fc.noBias(fc.tuple(
  fc.constantFrom(...STYLES),
  fc.subarray([1, 2, 3, 9, 10, 11, 20, 27], { minLength: 1, maxLength: 5 }),
  fc.array(title, { minLength: 1, maxLength: 3 }),
)).map((parts) => folderIn(...parts));

/** A folder in a style: its migrations as { n, name, path, downPath } in order, and its files. */
export function folderIn(style, numbers, titles) {
  const migrations = numbers.map((n) => {
    const name = style.name(n) + titles[n % titles.length];
    return { n, name, path: name + style.file, downPath: style.down && name + style.down };
  });
  const files = { ...style.beside?.(...migrations.map(({ name }) => name)) };
  for (const { n, path, downPath } of migrations) {
    const [up, down] = [`CREATE TABLE t${n} (x);\n`, `DROP TABLE t${n};\n`];
    files[path] = style.markers ? `${style.markers[0]}\n${up}${style.markers[1]}\n${down}` : up;
    if (downPath) files[downPath] = down;
  }
  return { style, migrations, files };
}
