// The engineer's machine: the plant's update key, a client certificate, and the commands, run in this process.
import assert from "node:assert/strict";
import { systemFiles as files } from "../../../hal/files/system_files.ts";
import { runCommand, startCommand } from "../../support/host.ts";
import { tempFolder } from "../../support/temp.ts";
import { run } from "./guest_image.ts";

export const PASSWORD = "correct horse battery";

const CLIENT_EXTENSIONS = [
  "subjectAltName=URI:urn:desk",
  "basicConstraints=CA:FALSE",
  "keyUsage=digitalSignature,nonRepudiation,keyEncipherment,dataEncipherment,keyCertSign",
  "extendedKeyUsage=clientAuth",
];

/** Use it with `using`. A panel lets it in once it trusts `desk.crt` and has the administrator ada. */
export async function openDesk() {
  const folder = tempFolder();
  const options = { files, env: { MTCUA_STATE: folder.pathOf("state"), MTCUA_PASSWORD: PASSWORD } };
  await runCommand(["update", "keygen", "--out", folder.path], options);
  await run("openssl", [
    ..."req -x509 -newkey rsa:2048 -nodes -subj /CN=desk -days 30 -keyout desk.key -out desk.crt".split(" "),
    ...CLIENT_EXTENSIONS.flatMap((extension) => ["-addext", extension]),
  ], folder.path);
  const login = [
    ...["--mode", "encrypt", "--timeout", "5m"],
    ...["--cert", folder.pathOf("desk.crt"), "--key", folder.pathOf("desk.key")],
  ];
  const remote = (...words: string[]) => runCommand([...words, "--user", "ada", ...login], options);
  const jsonOf = ({ status, stdout, stderr }: Awaited<ReturnType<typeof remote>>) => {
    assert.equal(status, 0, stdout + stderr);
    return JSON.parse(stdout);
  };
  return {
    ...folder,
    /** The flags that `remote` adds. */
    login,
    remote,
    start: (...words: string[]) => startCommand([...words, "--user", "ada", ...login], options),
    /** The JSON of a command that must succeed. */
    ask: async (...words: string[]) => jsonOf(await remote(...words, "--json")),
    /** The same without a login, whose password hash is slow under emulation. */
    look: async (...words: string[]) => jsonOf(await runCommand([...words, "--json", ...login], options)),
    /** Trusts the certificate that a server shows. */
    async meet(url: string) {
      const { stdout } = await runCommand(["endpoints", "--url", url, "--json", "--timeout", "5m"], options);
      login.push("--trust", JSON.parse(stdout).at(-1).certificate.thumbprint);
    },
    /** Signs an image, and returns the package's path. */
    async pack(image: string, ...flags: string[]) {
      const words = ["update", "pack", image, "--key", folder.pathOf("update.key"), "--out", `${image}.tar`, ...flags];
      assert.equal((await runCommand(words, options)).status, 0);
      return `${image}.tar`;
    },
  };
}

export type Desk = Awaited<ReturnType<typeof openDesk>>;
