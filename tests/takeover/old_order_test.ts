// Databases from version 0.1.0, which read every folder by number alone and no subfolder.
import assert from "node:assert/strict";
import fc from "fast-check";
import { baseline, migrate } from "../../mod.ts";
import { journal, listOf } from "../folder/folder_support.ts";
import { memory } from "../support/databases.ts";
import { property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { filesOf, namesOf } from "../folder/support.ts";
import { assertRefused } from "../support/wording.ts";

const NAMES = ["0_a", "1_b", "2_c", "3_d", "4_e"];
const plain = (names) => names.map((name) => ({ name, sql: "" }));
const inJournal = (tags, names = tags) =>
  listOf({ ...filesOf(names.map((name) => `${name}.sql`)), ...journal(...tags) });
const without = (names, others) => names.filter((name) => !others.includes(name));
const order = fc.noBias(fc.shuffledSubarray(NAMES, { minLength: 4 }));

/** Whether a history goes by number for a while, and from then on by the journal. */
function isExplained(history, tags) {
  const before = (at) => without(tags.slice(0, tags.indexOf(history[at])), history.slice(0, at));
  const isByNumber = (name, at) =>
    history.slice(0, at).every((it) => it < name) && before(at).every((it) => it > name);
  const turn = history.findIndex((name, at) => !isByNumber(name, at));
  return turn < 0 || history.every((_, at) => at < turn || before(at).length === 0);
}

property("a history is accepted only if the two orders explain it", 12, [
  order,
  fc.array(fc.tuple(fc.nat(3), fc.array(oneOf(0, 0, 0, 1, 2), { maxLength: 4 })), {
    minLength: 8,
    maxLength: 8,
  }),
], (tags, pasts) => {
  const list = inJournal(tags);
  for (const [byNumber, skips] of pasts) {
    const history = tags.toSorted().slice(0, byNumber);
    for (const skip of skips) history.push(...without(tags, history).slice(skip, skip + 1));
    using db = memory();
    migrate(db, plain(history));
    const run = () => namesOf(migrate(db, list).applied);
    if (isExplained(history, tags)) assert.deepEqual(run(), without(tags, history));
    else assertRefused(run, { code: "history" }, "applied");
  }
});

property("an entry that the program splices in keeps its place", 25, [
  order,
  fc.nat(4),
  oneOf("own", undefined),
  fc.nat(5),
], (tags, at, name, had) => {
  const spliced = (list) => list.toSpliced(at, 0, { name, sql: "SELECT 1" });
  const [old, list] = [plain(tags.toSorted()), inJournal(tags)].map(spliced);
  using db = memory();
  const ran = namesOf(migrate(db, old, { to: had }).applied);
  assert.deepEqual(namesOf(migrate(db, list).applied), without(namesOf(list), ran));
  assert.deepEqual(migrate(db, list).applied, []);
});

property("but is not slipped in below what a database has", 15, [order, fc.nat(2)], (tags, at) => {
  const list = inJournal(tags);
  using db = memory();
  migrate(db, list);
  const run = () => migrate(db, list.toSpliced(at, 0, { name: "own", sql: "" }));
  assertRefused(run, { code: "history", index: at }, "(own) was put before");
});

property("a file that is left out may have run, and one that is gone is missed", 15, [
  fc.noBias(fc.shuffledSubarray(NAMES.slice(0, 4), { minLength: 1, maxLength: 3 })),
  fc.nat(5),
  fc.nat(4),
  oneOf(migrate, baseline),
], (some, had, stop, goes) => {
  const tags = [...some, NAMES[4]], list = inJournal(tags, NAMES), ran = NAMES.slice(0, had);
  const to = Math.min(stop, tags.length);
  using db = memory();
  migrate(db, plain(ran));
  if (without(ran, tags).length > 0) {
    assertRefused(() => migrate(db, inJournal(tags)), { code: "history" }, "applied");
  }
  // The version counts all that the database has, in its own order.
  const own = [...ran, ...without(tags, ran)];
  const version = Math.max(0, ...tags.slice(0, to).map((tag) => own.indexOf(tag) + 1));
  if (version >= had) assert.equal(goes(db, list, { to }).to, version);
  assert.deepEqual(namesOf(migrate(db, list).applied), own.slice(Math.max(had, version)));
});

property("Flyway's files in subfolders follow what a database has, and in their order", 25, [
  fc.array(fc.boolean(), { minLength: 4, maxLength: 4 }),
  fc.nat(4),
  oneOf(0, 0, 1),
], (areNested, had, skip) => {
  const names = areNested.map((_, at) => `V${at + 1}__a`);
  const list = listOf(filesOf(names.map((name, at) => `${areNested[at] ? "a/" : ""}${name}.sql`)));
  const ran = names.filter((_, at) => !areNested[at]).slice(0, had);
  const next = without(names, ran)[skip];
  using db = memory();
  migrate(db, plain(next ? [...ran, next] : ran));
  const run = () => namesOf(migrate(db, list).applied);
  const first = without(names, ran)[0];
  const isOldOrder = !areNested[names.indexOf(next)] && areNested[names.indexOf(first)];
  if (!next || skip === 0 || isOldOrder) assert.deepEqual(run(), without(names, [...ran, next]));
  else assertRefused(run, { code: "history" }, "applied");
});
