import type { AddressSpace } from "../../../opcua/nodes/address_space.ts";
import { ArgumentError } from "../../../opcua/nodes/method.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import type { Simulation } from "../../device/device.ts";
import { MtcError } from "../../device/errors.ts";
import { StatusError } from "../../../opcua/types/status.ts";
import type { Simulator } from "../../device/simulator/simulator.ts";
import { mtcId } from "../../config/node_ids.ts";
import { STATUS_OF_ERROR } from "./status.ts";

/** Adds the Simulator object, through which a client works a simulated board from outside. */
export function addSimulatorNodes(nodes: AddressSpace, simulator: Simulator, simulation: Simulation): void {
  const parent = nodes.addObject({
    id: mtcId("Simulator"),
    name: "Simulator",
    description: "Presses the keys, holds the sensors and breaks the bus of the simulated panel PC",
  });
  nodes.addMethod({
    parent,
    name: "SetKey",
    description: "Presses or releases a key, and answers once a scan has seen it",
    inputs: {
      key: { type: "UInt16", description: "0 to 63 are plain keys, 64 to 66 level keys, 120 to 123 the key switch" },
      down: { type: "Boolean", description: "True presses it" },
    },
    call: ({ key, down }) => simulator.setKey(key, down).catch((error) => refuse("key", error)),
  });
  nodes.addMethod({
    parent,
    name: "SetSensor",
    description: "Holds a measured variable at a value",
    inputs: {
      name: { type: "String", description: "Such as CpuTemperature, IpcFanRpm[0] or Host.Cpu.Load" },
      value: { type: "Double", description: "NaN lets it go" },
    },
    call: ({ name, value }) =>
      attempt(Math.abs(value) === Infinity ? "value" : "name", () => simulator.setSensor(name ?? "", value)),
  });
  nodes.addMethod({
    parent,
    name: "SetFault",
    description: "Makes all access to the device fail",
    inputs: { fault: { type: "String", description: "timeout, checksum or unplugged; empty clears it" } },
    call: ({ fault }) => attempt("fault", () => simulator.setFault(fault as "" ?? "")),
  });
  const shown = ([
    ["Resets", "UInt32", "resets", "How often the watchdog has reset the simulated PC"],
    ["Brightness", "Byte", "brightness", "The brightness that the display was last sent"],
    ["Contrast", "Byte", "contrast", "The contrast that the display was last sent"],
  ] as const).map(([name, type, field, description]) => ({
    field,
    variable: nodes.addVariable({ parent, name, type, description, value: simulation[field] }),
  }));
  simulation.onChange = (): void => {
    for (const { field, variable } of shown) if (variable.value !== simulation[field]) variable.set(simulation[field]);
  };
}

function attempt(argument: string, act: () => void): void {
  try {
    act();
  } catch (error) {
    refuse(argument, error);
  }
}

function refuse(argument: string, error: unknown): never {
  if (!(error instanceof MtcError)) throw error;
  if (error.code === "busy" || error.code === "unsupported") {
    throw new StatusError(STATUS_OF_ERROR[error.code], error.message);
  }
  throw new ArgumentError(argument, Status.BadOutOfRange, error.message);
}
