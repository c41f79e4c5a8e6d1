// Variables with a unit, a range or names for their states (Part 8, 5.3).
import { arrayOf } from "../../codec/arrays.ts";
import { EnumValueType, EUInformation, Range } from "../../codec/generated/structures.ts";
import type { ArrayType, Type } from "../../codec/type.ts";
import type { AddressSpace } from "../../nodes/address_space.ts";
import type { DataItem, ValueMeaning } from "../../nodes/modelling.ts";
import type { NodeId } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";
import { engineeringUnitOf } from "./units.ts";

const INTEGER = /^(S?Byte|U?Int\d\d)$/, UNSIGNED = /^(Byte|UInt\d\d)$/;

/** Throws BadInvalidArgument for a meaning that does not go with the type. */
export function dataItemFor(nodes: AddressSpace, type: Type, meaning: ValueMeaning): DataItem {
  const element = (type as Partial<ArrayType>).element ?? type;
  const name = element.kind === "builtin" ? element.name : "";
  const { unit, range, states } = meaning;
  if (states === undefined) {
    if (!INTEGER.test(name) && name !== "Float" && name !== "Double") {
      refuse(`${type.name} cannot have a unit or a range`);
    }
    if (range && !(range[0] < range[1])) refuse(`The range ${range.join(" to ")} must go from low to high`);
    return analogItem(nodes, meaning);
  }
  if (unit !== undefined || range) refuse("A variable with states cannot have a unit or a range");
  const names = new Map(Object.entries(states).map(([value, text]) => [Number(value), text]));
  if (name === "Boolean") {
    if (names.size !== 2 || !names.has(0) || !names.has(1)) {
      refuse("A Boolean needs two states: for false, and for true");
    }
    return twoStateItem(nodes, names);
  }
  if (!INTEGER.test(name)) refuse(`${type.name} cannot have states: use Boolean or an integer type`);
  if (names.size === 0 || !names.keys().every(Number.isSafeInteger)) refuse("States must be numbered by whole numbers");
  const item = multiStateItem(nodes, names, Array.isArray(states) && UNSIGNED.test(name));
  if (names.has(0) || element !== type) return item;
  const least = Math.min(...names.keys());
  return { ...item, initial: name.endsWith("64") ? BigInt(least) : least };
}

function analogItem(nodes: AddressSpace, { unit, range }: ValueMeaning): DataItem {
  return {
    typeDefinition: range ? Id.AnalogItemType : Id.AnalogUnitType,
    optionals: unit === undefined ? [] : ["EngineeringUnits"],
    describe(id: NodeId): void {
      if (range) nodes.variable(nodes.child(id, "EURange"), Range).set({ low: range[0], high: range[1] });
      if (unit === undefined) return;
      const information = typeof unit === "string" ? engineeringUnitOf(unit) : unit;
      nodes.variable(nodes.child(id, "EngineeringUnits"), EUInformation).set(information);
    },
    checkWrite: (value) => checkEach(value, (each) => !range || isWithin(each, range)),
  };
}

/** A Float cannot hold a limit such as 0.1 exactly, and the nearest one must pass. */
function isWithin(value: number, [low, high]: readonly [number, number]): boolean {
  return (value >= low && value <= high) || value === Math.fround(low) || value === Math.fround(high);
}

function twoStateItem(nodes: AddressSpace, names: ReadonlyMap<number, string>): DataItem {
  return {
    typeDefinition: Id.TwoStateDiscreteType,
    optionals: [],
    describe(id: NodeId): void {
      for (const [value, property] of ["FalseState", "TrueState"].entries()) {
        nodes.variable(nodes.child(id, property), "LocalizedText").set({ text: names.get(value) });
      }
    },
    checkWrite(): void {},
  };
}

/** The simpler of the two types takes only unsigned values that count from 0. */
function multiStateItem(nodes: AddressSpace, names: ReadonlyMap<number, string>, isSimple: boolean): DataItem {
  return {
    typeDefinition: isSimple ? Id.MultiStateDiscreteType : Id.MultiStateValueDiscreteType,
    optionals: [],
    describe(id: NodeId): void {
      const entries = [...names].sort(([a], [b]) => a - b)
        .map(([value, text]) => ({ value: BigInt(value), displayName: { text }, description: {} }));
      if (isSimple) {
        return nodes.variable(nodes.child(id, "EnumStrings"), "LocalizedText[]").set(
          entries.map((each) => each.displayName),
        );
      }
      nodes.variable(nodes.child(id, "EnumValues"), arrayOf(EnumValueType)).set(entries);
      nodes.variable(nodes.child(id, "ValueAsText"), "LocalizedText").bind({
        read: () => ({ text: names.get(Number(nodes.read(id).value?.value)) }),
      });
    },
    checkWrite: (value) => checkEach(value, (each) => names.has(each)),
  };
}

/** `value` is a number, a list of them or a matrix. */
function checkEach(value: unknown, isAllowed: (each: number) => boolean): void {
  const all = Array.isArray(value)
    ? value
    : typeof value === "object"
    ? (value as { values: unknown[] }).values
    : [value];
  if (!all.every((each) => isAllowed(Number(each)))) throw new StatusError(Status.BadOutOfRange);
}

function refuse(reason: string): never {
  throw new StatusError(Status.BadInvalidArgument, reason);
}
