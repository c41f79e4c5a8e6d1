import { isPortable } from "../../../../hal/linux/host/identity.ts";
import {
  isOnline,
  listPowerSupplies,
  type PowerSupply,
  readBattery,
} from "../../../../hal/linux/host/power_supplies.ts";
import { classFolder, listNames } from "../../../../hal/linux/sysfs.ts";
import type { Loop } from "../../../../hal/loop/loop.ts";
import { listUpsVariables, type UpsAddress } from "../../../../hal/net/nut_client.ts";
import { MtcError } from "../../errors.ts";
import { READ_TIMEOUT_MS } from "../blocking_reads.ts";
import { amount, flag, maintenanceAlarm, percent, text } from "../columns.ts";
import { below, POWER, withIds } from "../components.ts";
import {
  type Area,
  fixedArea,
  noReading,
  type Reader,
  type Reading,
  type Readings,
  type RowSet,
  within,
} from "../reader.ts";

const DAY_S = 86_400;
const OVERFULL_PERCENT = 120;
/** A gauge that is not discharging gives 0xFFFF, in seconds or in minutes. */
const UNKNOWN_RUN_TIMES_S: readonly number[] = [0xffff, 0xffff * 60];
const NO_RUN_TIME = noReading("It gives no run time at present");

/** The rows of the mains, or of another supply from outside. */
function externalSupplyRows(id: string, name: string): RowSet {
  const rows = { Online: flag("Online", "True while this supply gives power", ["off", "on"]) };
  return { component: below(POWER, id, name, `The power supply ${name}`), rows };
}

/** The rows of a battery or a UPS. */
export function batteryRows(id: string, name: string, hasAlarm: boolean): RowSet {
  const optional = true;
  const rows = {
    OnBattery: flag("On battery", "True while the PC runs on this battery", ["on mains", "on battery"], {
      watched: hasAlarm,
      history: true,
      alarm: hasAlarm
        ? maintenanceAlarm(`The PC runs on the battery of ${name}`, `${name} is back on the mains`, {
          when: true,
          health: "OFF_SPEC",
          severity: 700,
          onDelayMs: 2000,
        })
        : undefined,
    }),
    Charge: percent("Charge", "How full the battery is", { history: true }),
    RunTime: amount("Run time", "How long the battery can still run the PC", "s", DAY_S, {
      measured: true,
      deadband: 60,
    }),
    Status: text("Status", "The state, in the words of the kernel or of NUT"),
    Model: text("Model", "The model", { optional, nameplate: "Model" }),
    Load: percent("Load", "How much of the UPS's rated power is drawn", { optional, deadband: 5 }),
    BatteryLow: flag("Battery low", "True while the PC runs on this battery, and it is nearly empty", ["no", "low"], {
      demandsPowerOff: true,
      alarm: maintenanceAlarm(`The battery of ${name} is nearly empty`, `${name} has power again`, {
        when: true,
        health: "OFF_SPEC",
        severity: 900,
      }),
    }),
    ReplaceBattery: flag("Replace battery", "True when the UPS asks for a new battery", ["no", "replace"], {
      optional,
      alarm: maintenanceAlarm(`${name} needs a new battery`, `The battery of ${name} is good`, { when: true }),
    }),
  };
  return { component: below(POWER, id, name, `The battery or UPS ${name}`), rows };
}

/** The supplies that the kernel knows. Each one's id is its name there. */
export function powerArea(root: string): Area {
  const discover = async (): Promise<Reader[]> => {
    const supplies = await listPowerSupplies(root);
    // A laptop or a tablet is meant to run on its own battery.
    const isMobile = supplies.length > 0 && await isPortable(root);
    return withIds(supplies, ({ name }) => [name, name]).map(([id, supply]) => {
      const { name, kind } = supply, isBackup = kind === "ups" || !isMobile;
      return kind === "external"
        ? { ...externalSupplyRows(id, name), read: async () => ({ Online: await isOnline(supply) }) }
        : {
          ...batteryRows(id, name, isBackup),
          fixedAt: isBackup ? name : undefined,
          read: () => read(supply, supplies),
        };
    });
  };
  const read = async (supply: PowerSupply, all: readonly PowerSupply[]): Promise<Readings> => {
    const { isOnBattery, isRunningOut, charge, runTime, status } = await readBattery(supply, all);
    const facts = { Status: status, Model: supply.model };
    return {
      ...facts,
      OnBattery: isOnBattery,
      BatteryLow: isRunningOut,
      Charge: chargeOf(charge),
      RunTime: runTimeOf(runTime),
    };
  };
  const signature = async (): Promise<string> => `${await listNames(classFolder(root, "power_supply"))}`;
  return { name: "power supplies", periodMs: 4000, capacity: 12, discover, signature };
}

/** The UPSs of NUT servers. Each one's id is its name there, after `Nut_`. */
export function upsArea(loop: Loop, upses: readonly UpsAddress[]): Area {
  const ask = (address: UpsAddress): Promise<Readings> =>
    new Promise((resolve, reject) =>
      // It gives up before the scan would, so that the message can name the server.
      listUpsVariables(loop, address, READ_TIMEOUT_MS - 500, (result) => {
        if (result instanceof Error) reject(result);
        else resolve(upsReadings(result));
        loop.wantTurn();
      })
    );
  const readers = withIds(upses, ({ ups, host, port }) => [`Nut_${ups}`, `${host}:${port}`])
    .map(([id, address]) => ({ ...batteryRows(id, address.ups, true), read: () => ask(address) }));
  return fixedArea("UPSs", 2000, readers);
}

/** A new battery holds a little more than its gauge has learnt to call full. */
function chargeOf(percent: number | undefined): Reading {
  return percent && percent > 100 && percent <= OVERFULL_PERCENT ? 100 : within([0, 100], percent);
}

function runTimeOf(seconds: number | undefined): Reading {
  return seconds === undefined || seconds < 0 || UNKNOWN_RUN_TIMES_S.includes(seconds) ? NO_RUN_TIME : seconds;
}

function upsReadings(variables: ReadonlyMap<string, string>): Readings {
  const number = (name: string): number | undefined => {
    const value = parseFloat(variables.get(name) ?? "");
    return Number.isFinite(value) ? value : undefined;
  };
  const status = variables.get("ups.status");
  const flags = status?.split(" ") ?? [];
  const saysSource = ["OL", "OB", "OFF", "BYPASS"].some((each) => flags.includes(each));
  // A UPS also runs on its battery to calibrate it, with the mains still there.
  const isOnBattery = flags.includes("OB") && !flags.includes("CAL");
  return {
    OnBattery: saysSource
      ? isOnBattery
      : new MtcError("sensorFailure", "The UPS does not say whether it is on battery"),
    Charge: chargeOf(number("battery.charge")),
    RunTime: runTimeOf(number("battery.runtime")),
    Status: status,
    Model: variables.get("device.model") ?? variables.get("ups.model"),
    Load: number("ups.load"),
    // FSD says that the UPS is about to cut the power, whatever its charge.
    BatteryLow: saysSource ? (isOnBattery && flags.includes("LB")) || flags.includes("FSD") : undefined,
    ReplaceBattery: saysSource ? flags.includes("RB") : undefined,
  };
}
