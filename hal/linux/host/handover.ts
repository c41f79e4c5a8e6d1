// What only root may read reaches the server through files, which a privileged timer unit writes.

/** Holds `NAME.json` from smartctl for each drive, and copies of the DMI files below. It is emptied by a reboot. */
export const HANDOVER_FOLDER = "/run/mtcua-host";

/** The files in /sys/class/dmi/id that are handed over, best first. */
export const SERIAL_NUMBER_FILES: readonly string[] = ["product_serial", "board_serial", "chassis_serial"];

/** How often the files are written. */
export const HANDOVER_PERIOD_MINUTES = 10;
