// Spells the types that `deno doc --json` describes.

const list = (types, between = ", ") => types.map(typeText).join(between);
const prefixed = (prefix, type) => type ? prefix + typeText(type) : "";

function parameter({ name, constraint, default: fallback }) {
  return name + prefixed(" extends ", constraint) + prefixed(" = ", fallback);
}

export function genericsText(typeParams = []) {
  return typeParams.length === 0 ? "" : `<${typeParams.map(parameter).join(", ")}>`;
}

export function parameterName(parameter) {
  if (parameter.kind === "rest") return `...${parameterName(parameter.arg)}`;
  if (parameter.kind === "assign") return `${parameterName(parameter.left)}?`;
  return `${parameter.name ?? "options"}${parameter.optional ? "?" : ""}`;
}

export function functionText({ typeParams, params = [], returnType, tsType }) {
  const typed = params.map((each) =>
    parameterName(each) + prefixed(": ", each.tsType ?? each.left?.tsType)
  );
  return `${genericsText(typeParams)}(${typed.join(", ")})${prefixed(": ", returnType ?? tsType)}`;
}

export function memberText(member) {
  const { name, readonly, optional, tsType, functionDef, kind } = member;
  const rest = kind ? functionText(functionDef ?? member) : prefixed(": ", tsType);
  const accessor = { getter: "get ", setter: "set " }[kind] ?? "";
  return `${readonly ? "readonly " : accessor}${name}${optional ? "?" : ""}${rest}`;
}

const SPELLINGS = {
  keyword: (name) => name,
  this: () => "this",
  literal: ({ kind, [kind]: value, tsTypes }) =>
    tsTypes ? `\`${list(tsTypes, " ")}\`` : JSON.stringify(value),
  typeRef: ({ typeName, typeParams }) => typeName + (typeParams ? `<${list(typeParams)}>` : ""),
  typeQuery: (name) => `typeof ${name}`,
  union: (types) => list(types, " | "),
  intersection: (types) => list(types, " & "),
  tuple: (types) => `[${list(types)}]`,
  array: (type) => `${typeText(type)}[]`,
  rest: (type) => `...${typeText(type)}`,
  parenthesized: (type) => `(${typeText(type)})`,
  infer: ({ typeParam }) => `infer ${parameter(typeParam)}`,
  typeOperator: ({ operator, tsType }) => `${operator} ${typeText(tsType)}`,
  indexedAccess: ({ objType, indexType }) => `${typeText(objType)}[${typeText(indexType)}]`,
  fnOrConstructor: (value) => `${value.constructor === true ? "new " : ""}${functionText(value)}`,
  typeLiteral: ({ properties = [], methods = [] }) =>
    `{ ${[...properties, ...methods].map(memberText).join("; ")} }`,
  mapped: ({ readonly, typeParam, nameType, optional, tsType }) =>
    `{ ${readonly === true ? "readonly " : ""}[${typeParam.name} in ${
      typeText(typeParam.constraint)
    }` +
    `${prefixed(" as ", nameType)}]${optional ? "?" : ""}: ${typeText(tsType)} }`,
  conditional: ({ checkType, extendsType, trueType, falseType }) =>
    `${list([checkType, extendsType], " extends ")} ? ${list([trueType, falseType], " : ")}`,
};

export function typeText({ kind, value }) {
  if (kind in SPELLINGS) return SPELLINGS[kind](value);
  throw new Error(`Teach type_text.ts to spell a type of the kind "${kind}"`);
}
