import { fault } from "./fault.ts";

const inFormat = (name, file, from, to) => fault(name, `records/format/${file}.ts`, from, to);
const inStore = (name, file, from, to) => fault(name, `records/${file}.ts`, from, to);

export const RECORDS_FAULTS = {
  "tests/model/stored_format_test.ts": [
    inFormat(
      "stale padding is stored",
      "blocks",
      "clearsPadding: this.#isStoring",
      "clearsPadding: false",
    ),
    inFormat(
      "stored blocks come in another order",
      "blocks",
      "this.#waiting.splice(0)",
      "this.#waiting.splice(0).reverse()",
    ),
    inFormat(
      "a stored word is not widened on wasm32",
      "stored_layout",
      'return shape.scalar.endsWith("size");',
      "return false;",
    ),
    inFormat(
      "a stored null leaves a stale pointer",
      "steps",
      "else zeroBytes(passage.to, destination, to.size);",
      "",
    ),
    inFormat(
      "the checksum of stored bytes is not compared",
      "envelope",
      "checksum(bytes.subarray(0, end)) !== view.getUint32(end, true)",
      "false",
    ),
    inFormat(
      "a stored length is believed",
      "decoder",
      "if (size <= left) return size;",
      "if (size <= 2 ** 24) return size;",
    ),
    inFormat("a failed decode leaks its blocks", "decoder", "walk.undo(errors);", ""),
    inFormat(
      "stored text is not checked",
      "blocks",
      "return (seen & 0x8080_8080) === 0;",
      "return true;",
    ),
    inFormat(
      "a stored type is rebuilt without its packing",
      "rebuild_type",
      "{ name, packed, align });",
      "{ name, align });",
    ),
  ],
  "tests/records/encode_test.ts": [
    inFormat(
      "the names of stored fields are not compared",
      "difference",
      "if (names.stored !== names.wanted) {",
      "if (!stored[index] || !wanted[index]) {",
    ),
    inFormat("stored offsets are not compared", "difference", "symptom ??= next;", ""),
  ],
  "tests/model/stored_records_test.ts": [
    inStore(
      "a failed save is kept in the caller's transaction",
      "store/session",
      "`ROLLBACK TO ${SAVEPOINT}; RELEASE ${SAVEPOINT}`",
      "`RELEASE ${SAVEPOINT}`",
    ),
    inStore(
      "a failed save is committed",
      "store/session",
      "() => connection.rollback()",
      "() => connection.commit()",
    ),
    inStore(
      "a replaced set leaves its stored chunks behind",
      "store/tables",
      "session.run(`DELETE FROM ${CHUNKS} WHERE set_id = ?`, id);",
      "",
    ),
    inStore(
      "each stored chunk repeats the first records",
      "store/write_chunks",
      "records.address + index * size",
      "records.address",
    ),
    inStore(
      "a record migration counts indices from its batch",
      "migration",
      "batches.take(most, room), writer.length)",
      "batches.take(most, room), 0)",
    ),
    inStore(
      "a record migration takes a chunk's first records again",
      "store/batches",
      "return address + codec.size - this.#left * this.#element.size;",
      "return address + 0 * codec.size;",
    ),
  ],
  "tests/records/migration_test.ts": [
    inStore("a record migration leaks its last chunk", "migration", "batches.close();", ""),
    fault(
      "a record migration drops old records where they lay before",
      "evolve/fields/evolve_fields.ts",
      "walk.addressOf(firstOld)",
      "cell.address + firstOld * from.size",
    ),
    inStore(
      "a record migration goes on outside its transaction",
      "migration",
      "!isSameTransaction()",
      "false",
    ),
    inStore(
      "a record migration stops with its set in two halves",
      "migration",
      "return session.resume();",
      ";",
    ),
    inStore(
      "a record migration carries a field that only looks alike",
      "kept_fields",
      "isStoredAs(describeType(action, old).text, describeType(action, next))",
      "true",
    ),
  ],
  "tests/box/record_order_test.ts": [
    inStore(
      "a record migration goes backwards in each batch",
      "migration",
      "inOrder: true",
      "inOrder: false",
    ),
  ],
  "tests/records/store_test.ts": [
    inStore(
      "a load of stored records holds no snapshot",
      "store/session",
      "if (this.#inTransaction) return work();",
      "if (work) return work();",
    ),
  ],
  "tests/records/killed_test.ts": [
    inStore(
      "a save commits each stored chunk",
      "store/tables",
      "session.run(sql, id, at.start, at.length, bytes);",
      `session.run(sql, id, at.start, at.length, bytes);
      if (at.start > 0) session.exec("COMMIT; BEGIN");`,
    ),
  ],
};
