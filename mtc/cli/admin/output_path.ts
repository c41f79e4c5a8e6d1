import { format, parse } from "node:path";

/** Where a file that was fetched from a panel goes. With `--panels`, the panel's host and port are added to its name. */
export function outputPath(file: string, url: string, { panels }: { readonly panels?: string }): string {
  if (panels === undefined) return file;
  const { dir, name, ext } = parse(file);
  const panel = url.replace(/^.*?:\/\//, "").replace(/[^\w.]+/g, "-").replace(/^-|-$/g, "");
  return format({ dir, name: `${name}-${panel}`, ext });
}
