import { join, resolve } from "node:path";
import { probe } from "../../device/boards/linux/probe.ts";
import { parseToml } from "../../base/toml/toml.ts";
import { UsageError } from "../../base/usage_error.ts";
import { type Command, defineCommand, JSON_FLAG } from "../command.ts";

/** `mtcua probe`. */
export const command: Command = defineCommand({
  flags: {
    root: { value: "DIR", help: "Look at the sys, dev and proc under DIR instead of this machine's" },
    json: JSON_FLAG,
  },
  details: "It only reads the kernel's descriptions and sensors. A keyboard's keys and the watchdog stay switched off.",
  examples: ["probe > panel.toml"],
  async run({ flags, files, out }): Promise<void> {
    const root = resolve(flags.root ?? "/");
    if (!(await files.stat(join(root, "sys")))?.isFolder) {
      throw new UsageError(flags.root === undefined ? "Only Linux can be probed" : `There is no folder sys in ${root}`);
    }
    const text = await probe(root);
    if (flags.json) out.json(parseToml(text, "probe", (tables) => tables));
    else out.raw(text);
  },
});
