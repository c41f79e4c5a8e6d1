import { exec, setAlarm } from "../../../hal/linux/process.ts";
import type { Logger } from "../../../hal/loop/logger.ts";
import { pathWithDeno } from "../../deploy/install/runtime.ts";
import { chooseSlot } from "../../deploy/update/boot.ts";
import { activeOf, type BootRecord, MAX_TRIAL_STARTS } from "../../deploy/update/boot_record.ts";
import { handoverVariables } from "../../deploy/update/handover.ts";
import { type Command, defineCommand, wholeNumber } from "../command.ts";
import { PREFIX_FLAG, slotsAt } from "./update_flags.ts";

export const command: Command = defineCommand({
  args: "[-- SERVE-FLAGS]",
  flags: {
    prefix: PREFIX_FLAG,
    hangTimeout: {
      value: "SECONDS",
      parse: wholeNumber(3, 3600),
      default: "60",
      help: "Kill a version on trial that shows no sign of life for this long",
    },
  },
  details: "It verifies the active slot, counts the start if it is on trial, and becomes its serve command.\n" +
    "Run it under something that restarts it, such as the unit that mtcua install writes.",
  examples: ["boot --prefix /opt/mtcua -- --listen 127.0.0.1:4841"],
  async run(host): Promise<void> {
    const slots = slotsAt(host, host.flags.prefix);
    const { layout } = slots;
    const say = (message: string): void => host.err.line(`boot: ${message}`);
    const log: Logger = { debug: say, info: say, warn: say, error: say };

    const start = (record: BootRecord): string => {
      const trial = record.trial ? `, on trial: start ${record.trial.starts} of ${MAX_TRIAL_STARTS}` : "";
      say(`Starting version ${activeOf(record).version} from slot ${record.active}${trial}`);
      setAlarm(record.trial ? host.flags.hangTimeout : 0);
      const reason = exec(layout.image(record.active), ["serve", "--state", layout.state, ...host.args], {
        ...Deno.env.toObject(),
        PATH: pathWithDeno(host.env("PATH")),
        ...handoverVariables(layout.prefix, record, host.flags.hangTimeout),
      });
      setAlarm(0);
      return `it could not be executed: ${reason}`;
    };

    const failure = start(await chooseSlot(slots, log));
    throw new Error(`Neither slot starts; ${start(await chooseSlot(slots, log, failure))}`);
  },
});
