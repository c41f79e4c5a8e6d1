// What the text of every unit has in common.

/** The first line of each unit. */
export const UNIT_HEADER = "# Written by mtcua install, which replaces it. Make changes with: systemctl edit";

/** One word of a unit file, whatever is in it. */
export function unitWord(word: string): string {
  const text = word.replaceAll("%", "%%");
  return /^[\w/.:=+@%-]+$/.test(text) ? text : JSON.stringify(text);
}

/** A value for ExecStart that runs a script of one line, with arguments that the shell never parses. */
export function shellCommand(script: string, ...args: string[]): string {
  return ["/bin/sh", "-c", script, "sh", ...args].map((word) => unitWord(word.replaceAll("$", "$$$$"))).join(" ");
}
