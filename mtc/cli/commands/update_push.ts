// The commands that bring a package to panels: in one step, or uploaded now and activated later.
import type { Files } from "../../../hal/files/files.ts";
import { UsageError } from "../../base/usage_error.ts";
import { Fingerprinter } from "../../deploy/update/image.ts";
import { PackageReader } from "../../deploy/update/package.ts";
import { explainRefusal } from "../../deploy/update/refusal.ts";
import { readChunks, sizeOf } from "../../deploy/update/streams.ts";
import type { RemotePanel } from "../../fleet/remote_panel.ts";
import { requireUpdateState, uploadPackage } from "../../fleet/software_update.ts";
import type { HeldVersion, UpdateState } from "../../fleet/update_state.ts";
import { isSameVersion, resumeTrial, switchVersion } from "../../fleet/version_switch.ts";
import type { Command } from "../command.ts";
import { definePanelCommand } from "../panels/command.ts";
import { FORCE_FLAG, parseVersion, PREFIX_FLAG, REACH_FLAG, reachWithinMs } from "./update_flags.ts";
import { activateHere, uploadHere } from "./update_local.ts";

const NEW_VERSION = { restarts: true, soak: "1m" } as const;

/** A package on this machine. */
interface PackageFile extends HeldVersion {
  readonly size: number;
  content(): AsyncIterable<Uint8Array>;
}

/** What a command has done with a version on a panel. */
interface Outcome {
  readonly version: string;
  readonly changed: boolean;
  readonly message: string;
}

export const push: Command = definePanelCommand({
  args: "FILE",
  flags: { confirmTimeout: REACH_FLAG, force: FORCE_FLAG },
  details: "It uploads and installs the package, watches the new version for --soak, and confirms it.\n" +
    "It needs the role admin and an encrypted channel. Exit status 1 means that the old version stays.\n" +
    "It is safe to repeat: a panel that has the package already is left as it is.",
  examples: [
    "update push mtcua-1.4.0.tar --url opc.tcp://panel-7:4840 --user ada",
    "update push mtcua-1.4.0.tar --panels hall-1.txt --user ada --canary 2 --batch 20",
  ],
  changes: NEW_VERSION,
  encrypted: true,
  prepare: ({ files, args }) => openPackage(files, args[0]),
  async work(panel, { flags }, file): Promise<Outcome> {
    const state = await requireUpdateState(panel.client);
    if (isSameVersion(state, file)) return await keep(panel, state);
    if (!isSameVersion(state.pending, file)) await send(panel, file, flags.force);
    await switchVersion(panel, file, { force: flags.force, reachWithinMs: reachWithinMs(flags) });
    return confirmedOn(panel, file);
  },
  show: ({ message }, out) => out.line(message),
});

export const upload: Command = definePanelCommand({
  args: "FILE",
  flags: { prefix: PREFIX_FLAG, force: { help: "Accept an older version" } },
  details: "The panel verifies the package and keeps it, also through restarts, for mtcua update activate.",
  examples: ["update upload mtcua-1.4.0.tar --panels hall-1.txt --user ada"],
  changes: { minor: true },
  encrypted: true,
  local: uploadHere,
  localFlags: ["prefix"],
  prepare: ({ files, args }) => openPackage(files, args[0]),
  async work(panel, { flags }, file): Promise<Outcome> {
    const { version } = file;
    const state = await requireUpdateState(panel.client);
    const has = isSameVersion(state, file) ? "installed" : isSameVersion(state.pending, file) ? "uploaded" : undefined;
    panel.isUnchanged = has !== undefined;
    if (has) return { version, changed: false, message: `Version ${version} is ${has} already` };
    await send(panel, file, flags.force);
    return { version, changed: true, message: `Version ${version} is uploaded; mtcua update activate installs it` };
  },
  show: ({ message }, out) => out.line(message),
});

export const activate: Command = definePanelCommand({
  args: "VERSION",
  flags: { prefix: PREFIX_FLAG, confirmTimeout: REACH_FLAG, force: FORCE_FLAG },
  details: "From afar it goes on as update push does. On the panel itself the version starts at the next restart.",
  examples: ["update activate 1.4.0 --panels hall-1.txt --user ada"],
  changes: NEW_VERSION,
  encrypted: true,
  local: (run) => activateHere(run, versionIn(run.args)),
  localFlags: ["prefix"],
  prepare: ({ args }) => versionIn(args),
  async work(panel, { flags }, version): Promise<Outcome> {
    const state = await requireUpdateState(panel.client);
    if (state.pending?.version !== version) {
      if (state.version === version) return await keep(panel, state);
      throw new Error(`Version ${version} is not uploaded; run mtcua update upload`);
    }
    await switchVersion(panel, state.pending, { force: flags.force, reachWithinMs: reachWithinMs(flags) });
    return confirmedOn(panel, state.pending);
  },
  show: ({ message }, out) => out.line(message),
});

/** Checks all but the signature, for which only the panels have the key. */
async function openPackage(files: Files, path: string): Promise<PackageFile> {
  const reader = new PackageReader("unchecked", (): void => {});
  // A pipe has no size, and can be read only once.
  const kept: Uint8Array[] | undefined = await sizeOf(files, path) === 0 ? [] : undefined;
  const fingerprinter = new Fingerprinter();
  for await (const chunk of readChunks(files, path)) {
    explainRefusal(() => reader.push(chunk));
    fingerprinter.add(chunk);
    kept?.push(chunk.slice());
  }
  const { version } = explainRefusal(() => reader.finish());
  const { sha256, size } = fingerprinter.finish();
  return {
    version,
    packageSha256: sha256,
    size,
    content: () => kept ? ReadableStream.from(kept) : readChunks(files, path),
  };
}

function send(panel: RemotePanel, file: PackageFile, force: boolean): Promise<void> {
  return uploadPackage(panel.client, panel.track("Uploading", file.size, file.content()), force);
}

/** The panel runs the version already. */
async function keep(panel: RemotePanel, state: UpdateState): Promise<Outcome> {
  if (state.state === "installing") throw new Error(`The panel is busy: ${state.message}`);
  if (state.state === "trial") await resumeTrial(panel, state);
  else panel.isUnchanged = true;
  return confirmedOn(panel, state);
}

function confirmedOn({ url, isUnchanged }: RemotePanel, { version }: HeldVersion): Outcome {
  const message = `Version ${version} ${isUnchanged ? "is installed already" : `runs on ${url}, and is confirmed`}`;
  return { version, changed: !isUnchanged, message };
}

function versionIn([text]: readonly string[]): string {
  try {
    return parseVersion(text);
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
}
