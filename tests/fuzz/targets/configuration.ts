import { decodeText, TextError } from "../../../hal/files/text.ts";
import { configurationSchema } from "../../../mtc/config/configuration.ts";
import { parseToml } from "../../../mtc/base/toml/toml.ts";
import { UsageError } from "../../../mtc/base/usage_error.ts";

const SAMPLES = [
  'version = 1\nboard = "sim"\nlisten = "[::1]:4840"\nanonymous = "none"\nnodeset = [\n  "a.xml",\n]\npanel = 8080\n',
  '\uFEFFlisten = "opc.tcp://10.0.0.1:1"\r\nhistory = { enabled = false }\r\n[limits]\r\nmax_sessions = 4\r\n',
  '[pubsub]\nbroker = "mqtts://me:a%20b@b:1"\n[[pubsub.data_set]]\nname = "A"\nvariables = ["UserLed", "nsu=urn:a;i=1"]\n' +
  '[[pubsub.reader]]\nudp = "opc.udp://[ff02::1]"\npublisher = 7\nwriter = 1\nwrite = { 0 = "MkeyLeds[3]" }\n',
];

export const target = {
  name: "configuration",
  seeds: () => SAMPLES.map((text) => new TextEncoder().encode(text)),
  run(input: Uint8Array) {
    try {
      parseToml(decodeText(input, "f"), "f", configurationSchema);
    } catch (error) {
      if (!(error instanceof UsageError || error instanceof TextError)) throw error;
    }
  },
};
