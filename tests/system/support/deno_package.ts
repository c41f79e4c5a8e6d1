// Another Deno than the one that runs the tests, from its maker's npm package.
import { join } from "node:path";
import { run } from "./guest_image.ts";

/** Unpacks Deno for Linux into `folder`, and returns the path of its executable. */
export async function unpackDeno(folder: string, processor: "x64" | "arm64", version: string): Promise<string> {
  await run("npm", ["pack", "--silent", `@deno/linux-${processor}-glibc@${version}`], folder);
  await run("sh", ["-ec", "tar xzf deno-*.tgz && chmod +x package/deno"], folder);
  return join(folder, "package", "deno");
}
