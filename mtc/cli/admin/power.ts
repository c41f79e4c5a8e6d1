import type { AdminMember } from "../../server/parts/admin/ids.ts";
import type { Command } from "../command.ts";
import { definePanelCommand } from "../panels/command.ts";
import { callAdmin } from "./calls.ts";

const FLAGS = { force: { help: "Go on even if the watchdog cannot be disarmed; it may then reset the PC" } } as const;

function restarting(name: string, method: AdminMember, details: string, done: string): Command {
  return definePanelCommand({
    flags: FLAGS,
    details,
    examples: [`${name} --url panel-7 --user ada`],
    encrypted: true,
    changes: { restarts: true, journal: name },
    async work(panel, { flags }): Promise<void> {
      await callAdmin(panel.client, method, [flags.force]);
      panel.say("Waiting for the panel to come back");
      await panel.reconnect({ afterRestart: true });
    },
    json: () => ({ done: name }),
    show: (_, out) => out.line(done),
  });
}

export const restart: Command = restarting(
  "restart",
  "Restart",
  "The watchdog is disarmed first. The command waits until the program serves again.",
  "The program has restarted",
);

export const reboot: Command = restarting(
  "reboot",
  "Reboot",
  "The panel needs reboot = true under [power]. The command waits until it serves again.",
  "The PC has rebooted",
);

export const poweroff: Command = definePanelCommand({
  flags: FLAGS,
  details: "The panel needs poweroff = true under [power]. Someone must then switch it on again.",
  examples: ["poweroff --url panel-7 --user ada"],
  encrypted: true,
  changes: { ends: true, journal: "poweroff" },
  work: async ({ client }, { flags }): Promise<void> => void await callAdmin(client, "PowerOff", [flags.force]),
  json: () => ({ done: "poweroff" }),
  show: (_, out) => out.line("The PC is powering off"),
});
