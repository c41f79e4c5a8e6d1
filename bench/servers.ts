// Starting the servers that are measured.
import { pathWithDeno } from "../mtc/deploy/install/runtime.ts";
import { bundle } from "../scripts/bundle.ts";
import { Process, projectPath, run } from "../tests/support/process.ts";
import { sleep } from "./meters.ts";

const NODE_OPCUA: string = JSON.parse(Deno.readTextFileSync(projectPath("deno.json"))).scopes["./"]["node-opcua"]
  .replace(
    "npm:",
    "",
  );
const PEER_FOLDER = projectPath("dist/bench");
const DENO_RUN = [Deno.execPath(), "run", "-A", "--no-config"];

/** A server that is running. */
export interface Running extends AsyncDisposable {
  readonly url: string;
  readonly pid: number;
  /** When the process was started, by `performance.now()`. */
  readonly startedAtMs: number;
}

/** Makes the servers, each in a process of its own and with its files under `home`. */
export class Servers {
  readonly home: string;
  readonly #built: Map<string, Promise<string>> = new Map();

  constructor(home: string) {
    this.home = home;
  }

  /** The bundle, as it comes: the simulated board with alarms, history and security on. */
  async product(config: string = ""): Promise<Running> {
    const program = await this.#once("product", () => bundle({ out: `${this.home}/mtcua.js` }));
    Deno.writeTextFileSync(`${this.home}/mtcua.toml`, config);
    const flags = ["--state", `${this.home}/state`, "--config", `${this.home}/mtcua.toml`];
    return await this.#start((port) => [program, "serve", "--listen", `127.0.0.1:${port}`, ...flags], {
      PATH: pathWithDeno(Deno.env.get("PATH")),
    });
  }

  async library(items: number, sessions: number = 50): Promise<Running> {
    const program = await this.minified("library");
    return await this.#start((port) => [...DENO_RUN, program, `${port}`, `${items}`, `${sessions}`]);
  }

  async micro(): Promise<Running> {
    const program = await this.minified("micro");
    return await this.#start((port) => [...DENO_RUN, program, `${port}`]);
  }

  async nodeOpcua(items: number): Promise<Running> {
    await this.#once("node-opcua", async () => {
      await succeed(["npm", "install", "--prefix", PEER_FOLDER, "--no-audit", "--no-fund", "--save-exact", NODE_OPCUA]);
      return PEER_FOLDER;
    });
    const program = projectPath("bench/servers/node_opcua.mjs");
    return await this.#start((port) => ["node", program, `${port}`, `${items}`, PEER_FOLDER], {
      HOME: this.home,
      XDG_CONFIG_HOME: this.home,
    });
  }

  /** The path of a minified bundle of a program in `servers/`. */
  minified(name: string): Promise<string> {
    return this.#once(name, async () => {
      const output = `${this.home}/${name}.js`;
      await succeed([
        Deno.execPath(),
        "bundle",
        "--minify",
        "--output",
        output,
        projectPath(`bench/servers/${name}.ts`),
      ]);
      return output;
    });
  }

  #once(name: string, build: () => Promise<string>): Promise<string> {
    if (!this.#built.has(name)) this.#built.set(name, build());
    return this.#built.get(name)!;
  }

  async #start(command: (port: number) => string[], env?: Record<string, string>): Promise<Running> {
    const port = freePort(), url = `opc.tcp://127.0.0.1:${port}`;
    const startedAtMs = performance.now();
    const process = new Process(command(port), { env });
    while (!await accepts(port)) {
      if (process.ended) throw new Error(`${command(port).join(" ")} ended:\n${process.stderr}`);
      await sleep(2);
    }
    return {
      url,
      pid: process.pid,
      startedAtMs,
      [Symbol.asyncDispose]: async () => void await process.stop("SIGKILL"),
    };
  }
}

/** A server that someone else has started. */
export function external(url: string, pid: number): Running {
  return { url, pid, startedAtMs: NaN, [Symbol.asyncDispose]: () => Promise.resolve() };
}

function freePort(): number {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

function accepts(port: number): Promise<boolean> {
  return Deno.connect({ hostname: "127.0.0.1", port }).then((connection) => (connection.close(), true), () => false);
}

async function succeed(command: string[]): Promise<void> {
  const { status, stderr } = await run(command);
  if (status !== 0) throw new Error(`${command.join(" ")} failed:\n${stderr}`);
}
