import { messageOf } from "../../../../hal/loop/logger.ts";
import * as Status from "../../../../opcua/types/generated/status.ts";
import { StatusError } from "../../../../opcua/types/status.ts";
import { canRequestPower, type PowerAction, requestPower } from "../../../deploy/install/power.ts";
import { Line } from "../../../device/line/line.ts";
import type { Administration } from "./administration.ts";
import { adminMember } from "./ids.ts";

/** One wrong reading must not switch the PC off. */
const LOW_BATTERY_MS = 5000;
const RETRY_MS = 30_000;

/** Adds Restart, Reboot and PowerOff, and powers off on a low battery if that is configured. Returns what ends that. */
export function addPower(admin: Administration): () => void {
  const { guard, context } = admin, inputs = { force: "Boolean" } as const;
  guard.addMethod({
    ...adminMember("Restart", "Disarms the watchdog, and restarts the program"),
    inputs,
    call: ({ force }, { user }) =>
      admin.changing(async () => {
        await admin.disarmWatchdog(force);
        admin.endSoon(() => context.restart(`${user.name ?? "an administrator"} asked for a restart`));
      }),
  });
  for (const [name, action] of [["Reboot", "reboot"], ["PowerOff", "poweroff"]] as const) {
    guard.addMethod({
      ...adminMember(name, `Disarms the watchdog, and asks the operating system for a ${action}`),
      inputs,
      call: ({ force }) =>
        admin.changing(() => {
          if (context.config.power[action]) return switchPower(admin, action, force);
          throw new StatusError(
            Status.BadNotSupported,
            `This panel allows no ${action}: set ${action} = true under [power]`,
          );
        }),
    });
  }
  return context.config.power.poweroffOnLowBattery ? watchBatteries(admin) : (): void => {};
}

async function switchPower(admin: Administration, action: PowerAction, force: boolean): Promise<void> {
  const { context } = admin;
  if (!canRequestPower(context.env)) {
    throw new StatusError(Status.BadNotSupported, `A ${action} needs the systemd units that mtcua install writes`);
  }
  await admin.disarmWatchdog(force);
  await requestPower(context, action);
}

function watchBatteries(admin: Administration): () => void {
  const { loop, log, env } = admin.context;
  if (!canRequestPower(env)) log.warn("poweroff_on_low_battery needs the systemd units that mtcua install writes");
  const empty = new Set<string>();
  const powerOff = loop.job(() => {
    log.warn(`Powering off, because ${[...empty].join(" and ")} is set`);
    // The power is about to fail, so a watchdog that stays armed is no reason to wait.
    loop.settle(switchPower(admin, "poweroff", true), () => {}, (error) => log.error(messageOf(error)));
  });
  const note = (name: string, isEmpty: boolean): void => {
    if (isEmpty) empty.add(name);
    else empty.delete(name);
    if (empty.size === 0) powerOff.stop();
    else if (!powerOff.pending) powerOff.start(LOW_BATTERY_MS, RETRY_MS);
  };
  return Line.coreOf(admin.product.line).variables.follow((variable) => {
    if (!variable.definition.demandsPowerOff) return undefined;
    const check = (): void => note(variable.name, !variable.sample.error && variable.sample.value === true);
    const stop = variable.onChange(check);
    check();
    return (): void => (stop(), note(variable.name, false));
  });
}
