import { Client } from "../../../opcua/client/client.ts";
import { pushPackage } from "../../fleet/push.ts";
import { readChunks, sizeOf } from "../../deploy/update/streams.ts";
import { clientOptions, CONNECTION_FLAGS, explained, urlOf } from "../client/connect.ts";
import { type Command, defineCommand } from "../command.ts";
import { withProgress } from "../progress.ts";
import { parseWait } from "../client/time.ts";

export const push: Command = defineCommand({
  args: "FILE",
  flags: {
    ...CONNECTION_FLAGS,
    confirmTimeout: {
      value: "DURATION",
      parse: parseWait,
      default: "60s",
      help: "The panel rolls back unless this command reaches the new version this soon after its start",
    },
    wait: { value: "DURATION", parse: parseWait, default: "10m", help: "How long to wait for the panel to come back" },
    force: { help: "Accept an older version, or an armed watchdog that cannot be disarmed" },
  },
  details: "It uploads and installs the package, connects to the new version, and confirms it.\n" +
    "It needs the role admin and an encrypted channel. Exit status 1 means that the old version stays.",
  examples: ["update push mtcua-1.4.0.tar --url opc.tcp://panel-7:4840 --user ada"],
  async run(run): Promise<void> {
    const { args: [path], flags, files, out, err } = run;
    const url = urlOf(run);
    const mode = flags.mode ?? (flags.policy === "None" ? undefined : "encrypt");
    const options = { ...await clientOptions({ ...run, flags: { ...flags, mode } }), reconnect: false };
    const version = await explained(
      run,
      async () =>
        pushPackage(withProgress(err, "Uploading", await sizeOf(files, path), readChunks(files, path)), {
          connect: () => Client.connect(url, options),
          say: (line) => err.line(line),
          force: flags.force,
          confirmWithinMs: flags.confirmTimeout,
          waitMs: flags.wait,
        }),
    );
    out.line(`Version ${version} runs on ${url}, and is confirmed`);
  },
});
