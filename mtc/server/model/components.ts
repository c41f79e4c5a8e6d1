import type { AddressSpace } from "../../../opcua/nodes/address_space.ts";
import type { NodeId } from "../../../opcua/types/builtin.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import { DEVICE_ID, DI_NAMESPACE, diId, mtcId } from "../../config/node_ids.ts";
import type { Component } from "../../device/definition.ts";
import type { Sample } from "../../device/sample.ts";
import type { Variable } from "../../device/table.ts";

const COMPONENT_TYPE = 15063;

/** The DI components below the device. Each is there for as long as a variable belongs to it. */
export class Components {
  readonly #nodes: AddressSpace;
  /** How many variables each has, in itself or further in. */
  readonly #counts: Map<string, number> = new Map();
  #type: NodeId | undefined;

  constructor(nodes: AddressSpace) {
    this.#nodes = nodes;
  }

  /** Counts a variable into each component of a path, adding those that are new. Returns the innermost. */
  enter(path: readonly Component[]): NodeId {
    path.forEach((component, depth) => {
      const count = this.#counts.get(component.name) ?? 0;
      try {
        if (count === 0) this.#add(component, path[depth - 1]);
      } catch (error) {
        this.leave(path.slice(0, depth));
        throw error;
      }
      this.#counts.set(component.name, count + 1);
    });
    return idOf(path.at(-1));
  }

  /** Undoes `enter`, and deletes the components that are left empty. */
  leave(path: readonly Component[]): void {
    for (const { name } of path.toReversed()) {
      const count = this.#counts.get(name)! - 1;
      if (count > 0) this.#counts.set(name, count);
      else if (this.#counts.delete(name)) this.#nodes.delete(mtcId(name));
    }
  }

  /** Shows a text as a property of its component's nameplate too. Returns a function that ends this. */
  showOnNameplate(variable: Variable): (() => void) | undefined {
    const { nameplate, component } = variable.definition;
    if (!nameplate || !component) return undefined;
    const isLocalized = nameplate === "Manufacturer" || nameplate === "Model";
    const { id } = this.#nodes.addProperty({
      id: mtcId(`${variable.name}.Nameplate`),
      name: { namespace: DI_NAMESPACE, name: nameplate },
      parent: idOf(component.at(-1)),
      type: isLocalized ? "LocalizedText" : "String",
    });
    const show = ({ value = "" }: Sample): void =>
      this.#nodes.write(
        id,
        isLocalized ? { type: "LocalizedText", value: { text: `${value}` } } : { type: "String", value: `${value}` },
      );
    show(variable.sample);
    const stop = variable.onChange(show);
    return (): void => {
      stop();
      this.#nodes.delete(id);
    };
  }

  #add({ name, label, description }: Component, outer: Component | undefined): void {
    // DI's ComponentType is abstract.
    this.#type ??= this.#nodes.addObjectType({
      id: mtcId("PcComponentType"),
      name: "PcComponentType",
      parent: diId(COMPONENT_TYPE),
      description: "A part of the PC, such as a drive, or a collection of such parts",
    });
    this.#nodes.addObject({
      id: mtcId(name),
      name: nameWithin(name, outer),
      displayName: label,
      description,
      parent: idOf(outer),
      reference: Id.HasComponent,
      typeDefinition: this.#type,
    });
  }
}

/** The browse name for a dotted name: what follows the name of its component. */
export function nameWithin(name: string, component: Component | undefined): string {
  return component && name.startsWith(`${component.name}.`) ? name.slice(component.name.length + 1) : name;
}

function idOf(component: Component | undefined): NodeId {
  return component ? mtcId(component.name) : DEVICE_ID;
}
