// The definitions that `Deno.dlopen` and `Deno.UnsafeCallback` take.
import { structDescriptor } from "../../ffi/struct_descriptor.ts";
import { type CType, type Signature, textOf } from "./c_types.ts";
import type { Descriptors } from "./descriptors.ts";
import type { Linked } from "./read.ts";
import { commented, keyOf, quoted } from "./text.ts";

// Each of these throws a `TypeError` with the reason if Deno cannot make the call.

function nativeType(type: CType, descriptors: Descriptors): string {
  if (type.kind === "pointer") return type.to.kind === "function" ? '"function"' : '"pointer"';
  if (type.kind === "other" && type.name === "void") return '"void"';
  const number = type.kind === "number" ? type.name : type.kind === "enum" && type.number;
  if (number && !number.endsWith("128")) return quoted(number);
  const described = descriptors.of(type);
  if (number || described === undefined || described.isPadded) {
    throw new TypeError(`Deno cannot pass ${textOf(type)} by value`);
  }
  structDescriptor(described.type);
  return `structDescriptor(${described.text})`;
}

function signatureText(signature: Signature, descriptors: Descriptors): string {
  const { parameters, result, trouble } = signature;
  if (trouble !== undefined) throw new TypeError(trouble);
  const list = parameters.map((type) => nativeType(type, descriptors));
  return `parameters: [${list.join(", ")}], result: ${nativeType(result, descriptors)}`;
}

export function callbackEntry(name: string, type: Signature, descriptors: Descriptors): string {
  return `${keyOf(name)}: { ${signatureText(type, descriptors)} }`;
}

export function symbolEntry(linked: Linked, descriptors: Descriptors): string {
  const { name, symbol, type, text } = linked;
  const renamed = symbol === name ? "" : `name: ${quoted(symbol)}, `;
  const parts = type.kind === "function" ? signatureText(type, descriptors) : 'type: "pointer"';
  return `/** ${commented(text)} */\n${keyOf(name)}: { ${renamed}${parts}, optional }`;
}
