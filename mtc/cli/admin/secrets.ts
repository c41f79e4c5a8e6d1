// Removes passwords from what goes into a support report.
import { fold, isTable } from "../../base/toml/schema.ts";
import { documentOf, formatToml } from "../../base/toml/toml.ts";

const HIDDEN = "HIDDEN";
/** The configuration has no such key, but a file that was edited since the start may have. */
const SECRET_KEY = /(password|passwd|secret|token)$/;

/** A TOML file with no password. It loses its comments too, as people leave old passwords in them. */
export function tomlWithoutSecrets(text: string): string {
  try {
    return formatToml(hideIn(documentOf({ path: "", text }), "") as Record<string, unknown>);
  } catch {
    return "# This file has been changed since the start, and is not valid TOML.\n";
  }
}

/** Running text with no login in its URLs. */
export function textWithoutSecrets(text: string): string {
  return text.replace(/:\/\/[^\s"]*@/g, `://${HIDDEN}@`);
}

function hideIn(value: unknown, key: string): unknown {
  if (Array.isArray(value)) return value.map((each) => hideIn(each, key));
  if (isTable(value)) return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, hideIn(each, key)]));
  if (SECRET_KEY.test(fold(key))) return HIDDEN;
  // A broker's user and password may hold any character, and a lone user is often an access token.
  return typeof value === "string" ? value.replace(/:\/\/.*@/s, `://${HIDDEN}@`) : value;
}
