// The properties that say what a variable's value means.
import * as builtin from "../../codec/builtin.ts";
import { Range } from "../../codec/generated/structures.ts";
import { unpack } from "../../codec/structure.ts";
import { encode } from "../../codec/type.ts";
import { findChild, sourcesOf } from "../../nodes/navigate.ts";
import type { NodeStore } from "../../nodes/store.ts";
import { NONE } from "../../storage/slots.ts";
import type { ExtensionObject } from "../../types/builtin.ts";
import { equalBytes } from "../../types/bytes.ts";
import * as Id from "../../types/generated/ids.ts";

/** Part 8, 5.3, names these for each type of data item. */
const MEANINGS: readonly (string | null)[] = [
  ...["EURange", "EngineeringUnits", "TrueState", "FalseState", "EnumStrings", "EnumValues"],
  ...["InstrumentRange", "Title", "XAxisDefinition", "YAxisDefinition", "ZAxisDefinition", "AxisDefinition"],
];

/** Notices when such a property gets another value. */
export class Semantics {
  /** Only nodes of this type need be passed to it. */
  readonly propertyType: number;
  readonly #store: NodeStore;
  readonly #onChange: (variable: number) => void;
  /** The property that is being changed, and its value before. */
  #changing: number = NONE;
  #before: Uint8Array | undefined;

  constructor(store: NodeStore, onChange: (variable: number) => void) {
    this.#store = store;
    this.#onChange = onChange;
    this.propertyType = store.get(Id.PropertyType);
  }

  beforeChange(node: number): void {
    const { namespace, name } = this.#store.browseNameOf(node);
    if (namespace === 0 && MEANINGS.includes(name)) [this.#changing, this.#before] = [node, this.#valueOf(node)];
  }

  afterChange(node: number): void {
    if (node !== this.#changing) return;
    this.#changing = NONE;
    if (equalBytes(this.#before!, this.#valueOf(node))) return;
    for (const variable of sourcesOf(this.#store, node, Id.HasProperty)) this.#onChange(variable);
  }

  #valueOf(node: number): Uint8Array {
    return encode(builtin.Variant, this.#store.storedValue(node));
  }
}

/** A percentage of a variable's EURange, or undefined if it has none. */
export function percentDeadband(store: NodeStore, node: number, percent: number): number | undefined {
  const { type, value } = store.storedValue(findChild(store, node, "EURange"));
  const range = type === "ExtensionObject" ? unpack(Range, value as ExtensionObject) : undefined;
  return range && Math.abs(range.high - range.low) * percent / 100;
}
