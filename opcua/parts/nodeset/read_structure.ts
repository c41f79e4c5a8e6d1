// The fields of structures, unions and enumerations in the XML encoding of Part 6.
import type { Enumeration, Field, Structure, Type } from "../../codec/type.ts";
import { LostValueError, NodeSetError, quote } from "./error.ts";
import { expected, parseInteger } from "./literals.ts";
import { elementNameOf } from "./node_schema.ts";
import { child, type Element, isNil } from "../../codec/xml.ts";

/** Reads the value of one field. */
export type FieldReader = (type: Type, element: Element) => unknown;

const fieldsByName: WeakMap<Structure, Map<string, Field>> = new WeakMap();

/** The fields that an element gives. */
export function readStructure(type: Structure, element: Element, read: FieldReader): Record<string, unknown> {
  const value: Record<string, unknown> = {};
  const switchField = type.isUnion ? child(element, "SwitchField") : undefined;
  const choice = switchField && parseInteger(switchField, switchField.text, "UInt32");
  if (choice && choice > type.fields.length) expected(element, `a field of ${quote(type.name)}`, String(choice));
  const chosen = choice ? type.fields[choice - 1] : undefined;
  if (chosen) value[chosen.key] = read(chosen.type, { ...element, attributes: { "xsi:nil": "true" } });
  for (const member of element.children) {
    if (member === switchField) continue;
    const field = fieldNamed(type, member.name) ??
      (type.isUnion && member.name === "Value" ? chosen ?? onlyFieldFor(type, member, read) : undefined);
    if (!field && member.name !== "EncodingMask") {
      throw new NodeSetError(member, `the structure ${quote(type.name)} has no field ${quote(member.name)}`);
    }
    if (!field || (choice !== undefined && field !== chosen)) continue;
    if (!(field.optional && isAbsent(field, member))) value[field.key] = read(field.type, member);
  }
  return value;
}

/** The standard form is `Name_3`; a number or a name alone is taken too. */
export function readEnumeration({ members, name }: Enumeration, element: Element): number {
  const text = element.text.trim();
  if (Object.hasOwn(members, text)) return members[text];
  const number = /(?:^|_)(-?\d+)$/.exec(text || "0")?.[1] ?? expected(element, `a value of ${quote(name)}`, text);
  return parseInteger(element, number, "Int32");
}

function fieldNamed(type: Structure, name: string): Field | undefined {
  const fields = fieldsByName.getOrInsertComputed(type, () => {
    // Of two entries with one key the later stays, so exact names and earlier fields come last.
    const all = type.fields.toReversed();
    return new Map([
      ...all.map((f) => [comparable(f.name), f] as const),
      ...all.map((f) => [`=${f.name}`, f] as const),
    ]);
  });
  return fields.get(`=${name}`) ?? fields.get(comparable(name));
}

/** Tools differ in how they fit a field's name into an element's. */
function comparable(name: string): string {
  return elementNameOf(name).replace(/[_.-]/g, "").toLowerCase();
}

/** asyncua writes an empty element for an optional field that is not set. Only a string can really be empty. */
function isAbsent({ type }: Field, member: Element): boolean {
  return isNil(member) || (member.source === "" && /^(Boolean|S?Byte|U?Int\d\d|Float|Double)$/.test(type.name));
}

/** The most fields that are tried for a union's value. */
const MAX_CANDIDATES = 16;

/** asyncua writes a union's value without saying which field it is in. That is plain when only one can hold it. */
function onlyFieldFor(type: Structure, member: Element, read: FieldReader): Field {
  const fitting = (type.fields.length > MAX_CANDIDATES ? [] : type.fields).filter((field) => {
    // Trying a nested value once for each field would take exponential time.
    if (member.children.length > 0 || (field.type.kind !== "builtin" && field.type.kind !== "enumeration")) {
      return false;
    }
    try {
      read(field.type, member);
      return true;
    } catch (error) {
      if (error instanceof NodeSetError) return false;
      throw error;
    }
  });
  if (fitting.length === 1) return fitting[0];
  throw new LostValueError(member, `it does not say which field of the union ${quote(type.name)} it holds`);
}
