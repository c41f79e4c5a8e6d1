import { join, resolve } from "node:path";

/** The two places that a version can run from. */
export type SlotName = "a" | "b";

/** Where everything is in an installation. The service may write only `slots` and `state`. */
export class Layout {
  readonly prefix: string;
  /** The copy of the first image that systemd starts. Updates leave it alone. */
  readonly bootStage: string;
  /** A script that runs the confirmed version on this installation, for the command line. */
  readonly command: string;
  readonly config: string;
  readonly updateKey: string;
  readonly state: string;
  readonly slots: string;
  readonly record: string;
  /** Read only when the record itself is damaged. */
  readonly spareRecord: string;
  readonly recordLock: string;
  readonly confirmedLink: string;
  readonly upload: string;
  readonly uploadLock: string;
  /** Held by the server while a restart would let the watchdog reset the PC. */
  readonly watchdogLock: string;

  constructor(prefix: string) {
    this.prefix = resolve(prefix);
    this.bootStage = join(this.prefix, "boot", "mtcua");
    this.command = join(this.prefix, "bin", "mtcua");
    this.updateKey = join(this.prefix, "update.pub");
    this.state = join(this.prefix, "state");
    this.config = join(this.state, "mtcua.toml");
    this.slots = join(this.prefix, "slots");
    this.record = join(this.slots, "boot.json");
    this.spareRecord = join(this.slots, "boot.spare.json");
    this.recordLock = join(this.slots, "boot.lock");
    this.confirmedLink = join(this.slots, "confirmed");
    this.upload = join(this.slots, "upload.tmp");
    this.uploadLock = join(this.slots, "upload.lock");
    this.watchdogLock = join(this.slots, "watchdog.lock");
  }

  /** The image in a slot, or the one that waits to be installed. */
  image(place: SlotName | "pending"): string {
    return join(this.slots, place, "mtcua");
  }
}
