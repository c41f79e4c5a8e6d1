// The topic tree of Part 14, 7.3.4.7: PREFIX/ENCODING/TYPE/PUBLISHER[/GROUP/WRITER].
import { MAX_NAME_LENGTH } from "./limits.ts";
import type { EncodingName } from "./messages/encodings.ts";

/** What a topic of the tree says of its messages. */
export interface TopicLevels {
  readonly encoding: EncodingName;
  readonly type: string;
  readonly publisher: string;
}

/** Takes a topic apart, if it is in the tree under `prefix`. */
export function parseTopic(prefix: string, topic: string): TopicLevels | undefined {
  if (!topic.startsWith(`${prefix}/`)) return undefined;
  const [encoding, type, publisher] = topic.slice(prefix.length + 1).split("/", 3);
  return (encoding === "json" || encoding === "uadp") && publisher ? { encoding, type, publisher } : undefined;
}

/** Returns a name that can be one level of a topic, and throws for any other. */
export function checkLevel(name: string): string {
  if (name.length > 0 && name.length <= MAX_NAME_LENGTH && !/^\$|[/+#\p{C}]|[^\S ]/u.test(name)) return name;
  throw new RangeError(
    `${JSON.stringify(name)} cannot be part of a topic: use 1 to ${MAX_NAME_LENGTH} printable characters, ` +
      "with no /, + or #, and no $ at the start",
  );
}

/** Like `checkLevel`, for a prefix, which may have several levels. */
export function checkPrefix(prefix: string): string {
  if (prefix.length > MAX_NAME_LENGTH) throw new RangeError(`a prefix has at most ${MAX_NAME_LENGTH} characters`);
  return prefix.replace(/\/$/, "").split("/").map(checkLevel).join("/");
}
