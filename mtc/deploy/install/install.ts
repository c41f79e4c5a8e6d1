import { join } from "node:path";
import { writeAtomically } from "../../../hal/files/whole_file.ts";
import { StateFolder } from "../../base/state_folder.ts";
import { formatUpdateKeys, readUpdateKeys } from "../update/keys.ts";
import type { Slots } from "../update/slots.ts";
import { UsageError } from "../../base/usage_error.ts";
import { type LaidOut, type LayOutOptions, layOutSlots } from "./lay_out.ts";
import type { UnitOptions } from "./service_unit.ts";
import { formatCommand } from "./templates.ts";
import { formatUnits } from "./units.ts";

/** All that goes into an installation. */
export interface InstallOptions extends LayOutOptions, Omit<UnitOptions, "layout"> {
  /** The file of the public key that packages must be signed with. */
  readonly updateKey: string;
  /** What is written to the state folder: contents by path. */
  readonly configuration: ReadonlyMap<string, string | Uint8Array>;
}

/** What an installation has been given. */
export interface Installed extends LaidOut {
  /** The text of each unit by its name. */
  readonly units: ReadonlyMap<string, string>;
}

/** Makes an installation, or repairs and refreshes one. State is never replaced. */
export async function install(slots: Slots, options: InstallOptions): Promise<Installed> {
  const { files, layout } = slots;
  if (/[\p{Cc}"'\\$]/u.test(layout.prefix)) {
    throw new UsageError("--prefix: systemd cannot start a program whose path has quotes, \\, $ or control characters");
  }
  const keys = await readUpdateKeys(files, options.updateKey);
  const laidOut = await layOutSlots(slots, options);
  await new StateFolder(files, layout.state).create();
  for (const [path, content] of options.configuration) await writeAtomically(files, path, content);
  await writeAtomically(files, layout.updateKey, formatUpdateKeys(keys));
  await writeAtomically(files, layout.command, formatCommand(layout, options.searchPath), 0o755);
  const units = formatUnits({ ...options, layout });
  for (const [name, text] of units) await writeAtomically(files, join(layout.prefix, name), text);
  return { ...laidOut, units };
}
