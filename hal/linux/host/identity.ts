import { join } from "node:path";
import { classFolder, peekAttribute, peekNumber } from "../sysfs.ts";
import { HANDOVER_FOLDER, SERIAL_NUMBER_FILES } from "./handover.ts";

/** What the firmware says of the machine. What its maker has not filled in is undefined. */
export interface MachineIdentity {
  readonly manufacturer?: string;
  readonly model?: string;
  readonly version?: string;
  readonly serialNumber?: string;
}

/** What makers leave in fields that they have not filled. Each must match the whole text. */
const PLACEHOLDERS: readonly string[] = [
  "(to be )?filled (in )?by o\\.?e\\.?m\\.?.*",
  "to be filled.*",
  "default( string)?",
  "(system|base ?board|chassis|board|product) (manufacturer?|vendor|(product )?name|version|serial( number)?)",
  "type\\d ?- ?.*|type\\d\\w+",
  "not (specified|applicable|available|defined|present|settable|set|provided)",
  "none|null|n/?a|unknown|undefined|invalid|empty|tbd|serial( ?number)?|sernum\\d*|manufacturer",
  "o\\.?e\\.?m\\.?([ _].*)?",
  "0?123456789?0?(abcdef)?",
  "[0 .-]+|[f -]{4,}|[x .-]+|\\*+",
];
const PLACEHOLDER = new RegExp(`^(${PLACEHOLDERS.join("|")})$`, "i");
const MAX_LENGTH = 128;
/** The chassis types of SMBIOS that run on a battery by design: portable, laptop, notebook, tablet and the like. */
const PORTABLE_CHASSIS: readonly number[] = [8, 9, 10, 11, 14, 30, 31, 32];

/** The machine's identity, from DMI or else the device tree. */
export async function readIdentity(root: string): Promise<MachineIdentity> {
  const dmi = (...names: readonly string[]): string[] =>
    names.map((name) => join(classFolder(root, "dmi"), "id", name));
  const tree = (name: string): string[] =>
    ["sys/firmware/devicetree/base", "proc/device-tree"].map((folder) => join(root, folder, name));
  // The kernel lets only root read the serial numbers of DMI.
  const serials = SERIAL_NUMBER_FILES.flatMap((name) => [...dmi(name), join(root, HANDOVER_FOLDER, name)]);
  return {
    manufacturer: await firstFilled(dmi("sys_vendor", "board_vendor")) ??
      vendorPrefix(await firstFilled(tree("compatible"))),
    model: await firstFilled([...dmi("product_name", "board_name"), ...tree("model")]),
    version: await firstFilled(dmi("product_version", "board_version")),
    serialNumber: await firstFilled([...serials, ...tree("serial-number")]),
  };
}

/** Whether the firmware calls this machine a laptop or a tablet. */
export async function isPortable(root: string): Promise<boolean> {
  return PORTABLE_CHASSIS.includes(await peekNumber(join(classFolder(root, "dmi"), "id/chassis_type")) ?? 0);
}

async function firstFilled(paths: readonly string[]): Promise<string | undefined> {
  for (const path of paths) {
    // Erased flash reads as bytes that are no text.
    const text = (await peekAttribute(path))?.replace(/[\p{Cc}\ufffd]/gu, "").trim().slice(0, MAX_LENGTH);
    if (text && !PLACEHOLDER.test(text)) return text.toWellFormed();
  }
  return undefined;
}

/** A device tree names the maker only as the start of `compatible`, as in "toradex,verdin-imx8mp". */
function vendorPrefix(compatible: string = ""): string | undefined {
  return /^([\w-]+),/.exec(compatible)?.[1];
}
