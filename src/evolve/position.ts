/** For a slice that is one part of a longer list: where it starts, and where a conversion failed. */
export interface Position {
  /** The index that callbacks and messages get for the first record. */
  readonly first: number;
  /** Whether `evolveFields` must go first to last, which costs a copy if the records grow. */
  readonly inOrder?: boolean;
  /** Set on a failure: the record, counted in the same way. */
  index?: number;
  /** Set on a failure: the field whose function threw, if one did. */
  field?: string;
}
