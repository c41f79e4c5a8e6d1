// The file that `--panels` names: one URL or host a line, with `#` comments.
import type { Files } from "../../hal/files/files.ts";
import { readTextFile } from "../../hal/files/whole_file.ts";
import { messageOf } from "../../hal/loop/logger.ts";
import { formatEndpointUrl, parseEndpointUrl } from "../../opcua/channel/url.ts";
import type { StatusError } from "../../opcua/types/status.ts";
import { UsageError } from "../base/usage_error.ts";

const MAX_FILE_BYTES = 4 * 1024 * 1024;
const MAX_PANELS = 10_000;
const MAX_BAD_LINES_SHOWN = 5;

/** Reads a list of panels. Whatever is wrong with it is a `UsageError`. */
export async function readPanelList(files: Files, path: string): Promise<string[]> {
  const text = await readTextFile(files, path, MAX_FILE_BYTES).catch((error: unknown): never => {
    throw new UsageError(messageOf(error));
  });
  return parsePanelList(text, path);
}

/** The URLs in a list, in its order, each once. `path` is for messages. */
export function parsePanelList(text: string, path: string): string[] {
  const urls = new Set<string>();
  const mistakes: string[] = [];
  for (const [index, line] of text.split("\n").entries()) {
    if (mistakes.length > MAX_PANELS) throw new UsageError(`${path} is not a list of panels: ${mistakes[0]}`);
    const entry = entryIn(line);
    try {
      if (entry !== "") urls.add(urlIn(entry));
    } catch (error) {
      mistakes.push(`${path}:${index + 1}: ${(error as StatusError).reason ?? messageOf(error)}`);
    }
  }
  if (mistakes.length > 0) {
    const more = mistakes.length - MAX_BAD_LINES_SHOWN;
    throw new UsageError(
      [...mistakes.slice(0, MAX_BAD_LINES_SHOWN), ...more > 0 ? [`and ${more} more`] : []].join("; "),
    );
  }
  if (urls.size === 0) throw new UsageError(`${path} lists no panel; write one URL or host on each line`);
  if (urls.size > MAX_PANELS) throw new UsageError(`${path} lists ${urls.size} panels, and the limit is ${MAX_PANELS}`);
  return [...urls];
}

/** A line without its comment, and without the quotes, empty cells and invisible marks that a spreadsheet leaves. */
function entryIn(line: string): string {
  const cell = line.replace(/\p{Cf}/gu, "").replace(/^[\s,;]*(?:"\s*)?#.*|#.*/s, "").replace(
    /^[\s,;]+|(?<![\s,;])[\s,;]+$/g,
    "",
  );
  return cell.replace(/^"([^"]*)"$|^'([^']*)'$/, "$1$2").trim();
}

function urlIn(entry: string): string {
  if (/[\s,;]/.test(entry)) {
    throw new Error(`${JSON.stringify(entry.slice(0, 200))} is more than one URL or host; start a comment with #`);
  }
  const { host, port, path } = parseEndpointUrl(entry);
  if (port === 0) throw new Error(`${JSON.stringify(entry)} has port 0, where no panel can listen`);
  return formatEndpointUrl({ host, port, path: path === "/" ? "" : path });
}
