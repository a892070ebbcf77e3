// An array's methods of these names take more arguments. In plain JavaScript, ignoring those would
// lose records with no error.
const REMEDIES = {
  "push()": "it adds one element. For several, call extend()",
  "tryPush()": "it adds one element. For several, call tryReserve() and extend()",
  "insert()": "it adds one element. For several, call it for each",
  "remove()": "it removes one element. For several, call retain() or truncate()",
  "fill()": "it takes no range. Call subarray(start, end).fill(value)",
};

export function refuseSurplus(call: keyof typeof REMEDIES): never {
  throw new TypeError(`Cannot call ${call} with more arguments: ${REMEDIES[call]}`);
}
