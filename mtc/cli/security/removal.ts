// Removing something from many panels, some of which may have lost it in an earlier run.
import type { RemotePanel } from "../../fleet/remote_panel.ts";

/** The user or the certificate that a command names is not there. */
export class NotFoundError extends Error {
  override readonly name: string = "NotFoundError";
}

/**
 * Runs a removal, and returns the lines that say what it has done. In a list, a panel with nothing to remove needs no
 * change, or a rerun would stop at the first panel that is finished.
 */
export async function removeIfThere(
  panel: RemotePanel,
  { panels }: { readonly panels?: string },
  remove: () => Promise<string>,
): Promise<string[]> {
  try {
    return [await remove()];
  } catch (error) {
    if (panels === undefined || !(error instanceof NotFoundError)) throw error;
    panel.isUnchanged = true;
    return [`Nothing changed. ${error.message}`];
  }
}
