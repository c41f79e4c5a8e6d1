import type { Board } from "../device.ts";
import type { PcModel } from "./modelled_pc.ts";
import { SimulatedDevice } from "./simulated_mtc.ts";

const IPC5600C: PcModel = {
  name: "IPC5600C",
  isCModel: true,
  firmware: "01.00",
  hasDisplay: true,
  hasScanCodes: true,
  hasKeySwitch: true,
};

const BOARDS: Readonly<Record<string, readonly [description: string, model: PcModel]>> = {
  "sim": ["with display, keys and a key switch", IPC5600C],
  "sim-ipc5000": ["with no Direct Access and no FIFO", { ...IPC5600C, name: "IPC5000", isCModel: false }],
  "sim-old-mtc": ["with firmware before 00.10", { ...IPC5600C, firmware: "00.09" }],
  "sim-no-display": ["with no display", { ...IPC5600C, hasDisplay: false }],
  "sim-no-scancodes": ["with no scan codes", { ...IPC5600C, hasScanCodes: false }],
};

/** The names of the simulated boards. */
export const SIM_BOARD_NAMES: readonly string[] = Object.keys(BOARDS);

/** The simulated board of that name, if there is one. */
export function simBoard(name: string): Board | undefined {
  if (!Object.hasOwn(BOARDS, name)) return undefined;
  const [description, model] = BOARDS[name];
  return {
    name,
    description: `a simulated ${model.name} ${description}`,
    simulated: true,
    createDevice: (context) => new SimulatedDevice(model, context),
  };
}
