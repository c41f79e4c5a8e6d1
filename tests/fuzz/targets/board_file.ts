import { decodeText, TextError } from "../../../hal/files/text.ts";
import { boardFileSchema } from "../../../mtc/device/boards/file/board_file.ts";
import { parseToml } from "../../../mtc/base/toml/toml.ts";
import { UsageError } from "../../../mtc/base/usage_error.ts";

const example = (name: string) => Deno.readTextFileSync(new URL(`../../../boards/${name}.toml`, import.meta.url));

export const target = {
  name: "board_file",
  seeds: () =>
    ["cmos", "modbus", "qemu", "reference", "smbus"]
      .map((name) => new TextEncoder().encode(example(name).replace("# base =", "base =").replace(/#.*/g, ""))),
  run(input: Uint8Array) {
    try {
      parseToml(decodeText(input, "board.toml"), "board.toml", boardFileSchema);
    } catch (error) {
      if (!(error instanceof UsageError || error instanceof TextError)) throw error;
    }
  },
};
