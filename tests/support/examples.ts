/** The numbers from 0, below `count`. */
export const upTo = (count) => Array.from({ length: count }, (_, at) => at);

/** A test for each row of a table, named by the row's key. */
export function testEach(name, rows, check) {
  for (const [label, row] of Object.entries(rows)) {
    Deno.test(`${name}: ${label}`, async () => void await check(row));
  }
}
