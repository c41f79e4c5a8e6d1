import { writeAtomically } from "../../../hal/files/whole_file.ts";
import { StateFolder } from "../../base/state_folder.ts";
import { formatUpdateKeys, readUpdateKeys } from "../update/keys.ts";
import type { Slots } from "../update/slots.ts";
import { UsageError } from "../../base/usage_error.ts";
import { type LaidOut, type LayOutOptions, layOutSlots } from "./lay_out.ts";
import { formatCommand } from "./templates.ts";
import { formatUnit, type UnitOptions } from "./unit.ts";

/** All that goes into an installation. */
export interface InstallOptions extends LayOutOptions, Omit<UnitOptions, "layout"> {
  /** The file of the public key that packages must be signed with. */
  readonly updateKey: string;
  /** What is written to the state folder unless it has a configuration already: contents by path. */
  readonly configuration: ReadonlyMap<string, string | Uint8Array>;
}

/** Makes an installation, or repairs and refreshes one. Configuration and state are never replaced. */
export async function install(slots: Slots, options: InstallOptions): Promise<LaidOut> {
  const { files, layout } = slots;
  if (/[\p{Cc}"'\\$]/u.test(layout.prefix)) {
    throw new UsageError("--prefix: systemd cannot start a program whose path has quotes, \\, $ or control characters");
  }
  const keys = await readUpdateKeys(files, options.updateKey);
  const laidOut = await layOutSlots(slots, options);
  await new StateFolder(files, layout.state).create();
  if (!await files.stat(layout.config)) {
    for (const [path, content] of options.configuration) await writeAtomically(files, path, content);
  }
  await writeAtomically(files, layout.updateKey, formatUpdateKeys(keys));
  await writeAtomically(files, layout.command, formatCommand(layout, options.searchPath), 0o755);
  await writeAtomically(files, layout.unit, formatUnit({ ...options, layout }));
  return laidOut;
}
