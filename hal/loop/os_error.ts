import { messageOf } from "./logger.ts";

/** The system's reason from one of the runtime's errors, in lower case and without its number: "connection refused". */
export function reasonOf(error: unknown): string {
  const reason = messageOf(error).replace(/\.? \(os error \d+\).*/s, "");
  return reason.charAt(0).toLowerCase() + reason.slice(1);
}
