// What the readers of emitted C and Rust share.
import assert from "node:assert/strict";

/** A closing comment with a name as it was written. It holds nothing that could end the comment. */
export const NOTE = String.raw`(?: // ("[ -)+->@-~]*"))?`;

/** Reads lines one after another, each of which must be just what is expected. */
export class Lines {
  #rest;

  constructor(text) {
    this.#rest = text.split("\n");
  }

  get next() {
    return this.#rest[0];
  }

  /** The groups of `pattern`, if the next line is that. A string is a pattern's source. */
  accept(pattern) {
    const match = RegExp(`^(?:${pattern.source ?? pattern})$`).exec(this.next ?? "\n");
    if (match) this.#rest.shift();
    return match?.slice(1);
  }

  take(pattern) {
    return this.accept(pattern) ?? assert.fail(`Expected ${pattern}, but found: ${this.next}`);
  }

  expect(...lines) {
    assert.deepEqual(this.#rest.splice(0, lines.length), lines);
  }

  end() {
    assert.deepEqual(this.#rest, []);
  }
}

/** The identifiers of one scope, which must be valid and distinct. */
export class Names {
  #taken;

  constructor(reserved) {
    this.#taken = new Set(reserved);
  }

  /** Gives the name that an identifier stands for: its note, if it has one. */
  add(identifier, note) {
    assert.match(identifier, /^([A-Za-z]|_[a-z\d])\w*$/);
    assert.ok(!this.#taken.has(identifier), `${identifier} is taken`);
    this.#taken.add(identifier);
    assert.notEqual(note, `"${identifier}"`, "The note says nothing");
    return note === undefined ? identifier : JSON.parse(note);
  }
}
