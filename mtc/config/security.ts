import * as s from "../base/toml/schema.ts";

/** The values of `modes`, as the client commands spell them. */
const MODES = ["sign", "encrypt"] as const;
// Spelled out here, so that reading a configuration loads nothing of the security code.
const POLICY_NAMES = ["Aes256_Sha256_RsaPss", "Basic256Sha256", "Aes128_Sha256_RsaOaep"] as const;
const WAIVERS = ["algorithms", "trust", "dates", "key-usage", "revocation-list"] as const;

function someOf<const Word extends string>(words: readonly Word[]): s.Schema<Word[]> {
  return s.optional(
    s.convert(s.list(s.choice(words)), (chosen: Word[]): Word[] => {
      if (chosen.length === 0) throw new Error(`needs at least one of ${words.join(", ")}`);
      return chosen;
    }),
    [...words],
  );
}

function matching(pattern: RegExp, expected: string): s.Schema<string> {
  return s.convert(s.text(), (text: string): string => {
    if (pattern.test(text.trim())) return text.trim();
    throw new Error(`must be ${expected}, not ${JSON.stringify(text)}`);
  });
}

/** A host name or an address that a certificate can carry. */
export const hostSchema: s.Schema<string> = matching(
  /^(?=.*[a-z])[\w.-]{1,253}$|^((25[0-5]|(2[0-4]|1\d|[1-9])?\d)(\.(?!$)|$)){4}$|^\[?[\da-f]*:[\da-f]*:[\da-f:]*\]?$/i,
  "a host name or an address, with no port",
);

const keys = s.table({
  allowNone: s.optional(s.boolean(), false),
  policies: someOf(POLICY_NAMES),
  modes: someOf(MODES),
  waive: s.list(s.choice(WAIVERS)),
  applicationUri: s.optional(matching(/^[a-z][a-z\d+.-]*:[!-~]{1,255}$/i, "a URI such as urn:plant:panel3")),
  hosts: s.list(hostSchema, 32),
  certificate: s.optional(s.path()),
  privateKey: s.optional(s.path()),
  keyPasswordFile: s.optional(s.path()),
});

/** The `[security]` section. */
export type SecuritySettings = s.Infer<typeof keys>;

/** Reads the `[security]` section. */
export const securitySection: s.Schema<SecuritySettings> = s.convert(keys, (settings) => {
  if (settings.privateKey === undefined || settings.certificate !== undefined) return settings;
  throw new s.SchemaError("needs certificate beside it", ["private_key"]);
});
