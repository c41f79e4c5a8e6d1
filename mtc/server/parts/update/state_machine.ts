import type { AddressSpace } from "../../../../opcua/nodes/address_space.ts";
import type { NodeId } from "../../../../opcua/types/builtin.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import * as Status from "../../../../opcua/types/generated/status.ts";
import { StatusError } from "../../../../opcua/types/status.ts";

/** A state or a transition, which is a node of its machine's type. */
export interface MachineNode {
  readonly name: string;
  readonly id: NodeId;
}

/** A change of state. */
export interface Transition {
  readonly machine: NodeId;
  readonly transition: MachineNode;
  readonly from: MachineNode;
  readonly to: MachineNode;
}

/** The optional children that a `StateMachine` fills in. */
export const STATE_MACHINE_OPTIONALS: readonly string[] = ["CurrentState/Number"];

/** Shows the state of an instance of one of DI's state machines, whose transitions are named `FromToTo`. */
export class StateMachine<State extends string> {
  readonly #nodes: AddressSpace;
  readonly #id: NodeId;
  readonly #type: NodeId;
  readonly #announce: (transition: Transition) => void;
  #state: State;

  constructor(nodes: AddressSpace, id: NodeId, state: NoInfer<State>, announce: (transition: Transition) => void) {
    this.#nodes = nodes;
    this.#id = id;
    this.#type = nodes.browse(id, { type: Id.HasTypeDefinition })[0].id;
    this.#announce = announce;
    this.#state = state;
    this.#show();
  }

  get state(): State {
    return this.#state;
  }

  /** Throws BadInvalidState unless the machine is in `state`. */
  expect(state: State): void {
    if (this.#state !== state) throw new StatusError(Status.BadInvalidState, `The state is ${this.#state}`);
  }

  /** Moves on, unless it is there already. */
  enter(state: State): void {
    const from = this.#state;
    if (from === state) return;
    this.#state = state;
    this.#show();
    const transition = this.#nodeNamed(`${from}To${state}`);
    this.#announce({ machine: this.#id, transition, from: this.#nodeNamed(from), to: this.#nodeNamed(state) });
  }

  #show(): void {
    const nodes = this.#nodes;
    const current = nodes.child(this.#id, "CurrentState");
    const { id, name } = this.#nodeNamed(this.#state);
    nodes.write(current, { type: "LocalizedText", value: { text: name } });
    nodes.write(nodes.child(current, "Id"), { type: "NodeId", value: id });
    nodes.write(nodes.child(current, "Number"), nodes.read(nodes.child(id, "StateNumber")).value!);
  }

  #nodeNamed(name: string): MachineNode {
    return { name, id: this.#nodes.child(this.#type, name) };
  }
}
