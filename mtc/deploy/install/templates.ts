import { PREFIX_VARIABLE } from "../update/handover.ts";
import type { Layout } from "../update/layout.ts";

/** The configuration that a new installation starts with. */
export const FIRST_CONFIGURATION: string =
  `# The configuration of this panel. It is read at each start: systemctl restart mtcua
# Keep board files and NodeSet2 files in this folder, where a backup finds them.
version = 1

# A built-in board, or a board file. After a change, run mtcua install again, so that the unit allows its devices.
board = "sim"

# "0.0.0.0:4840" serves the network.
listen = "127.0.0.1:4840"

# [update]
# self_confirm_s = 60
`;

/** A script that runs the confirmed version on an installation's state, with no flags needed. */
export function formatCommand(layout: Layout, searchPath: string): string {
  return `#!/bin/sh
# Written by mtcua install. It runs the confirmed version, so it works while a bad one is on trial.
export ${PREFIX_VARIABLE}=${shellWord(layout.prefix)} MTCUA_STATE=${shellWord(layout.state)}
export PATH=${shellWord(searchPath)}":$PATH"
image=${shellWord(layout.confirmedLink)}
[ -x "$image" ] || image=${shellWord(layout.bootStage)}
exec "$image" "$@"
`;
}

/** One word for a shell, whatever is in it. */
export function shellWord(word: string): string {
  return /^[\w/.:=+@-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}
