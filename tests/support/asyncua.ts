// asyncua, the Python stack, as a peer. MTCUA_ASYNCUA names a Python that has it; .ci/run installs one.
import { Process, projectPath, run } from "./process.ts";

const PYTHON = Deno.env.get("MTCUA_ASYNCUA");

/** Runs a whole Python program to its end. */
export function runPython(program: string) {
  return run([PYTHON!, "-B", "-c", program]);
}

/** Registers a test that needs asyncua. Without it the test is skipped, and its name says why. */
export function asyncuaTest(name: string, fn: (t: Deno.TestContext) => Promise<void>) {
  Deno.test({ name: PYTHON ? name : `${name} (MTCUA_ASYNCUA names no Python with asyncua)`, ignore: !PYTHON, fn });
}

/**
 * Starts Python with asyncua. Use it with `await using`.
 *
 * `run(code, values)` runs Python code that may `await`, and gives the value of its last line as JSON. Names last from
 * one call to the next, and tasks go on between calls. `values` become variables. An exception rejects with its
 * traceback. See asyncua_process.py for the names that are there from the start.
 */
export function startAsyncua() {
  const process = new Process([PYTHON!, "-u", "-B", projectPath("tests/support/asyncua_process.py")]);
  let runs = 0;
  return {
    process,
    // deno-lint-ignore no-explicit-any
    async run(code: string, values: Record<string, unknown> = {}): Promise<any> {
      const id = ++runs;
      await process.send(`${JSON.stringify({ id, code, values })}\n`);
      const { result, error } = JSON.parse((await process.waitFor(new RegExp(`^reply ${id} ([^\n]*)\n`, "m")))[1]);
      if (error !== undefined) throw new Error(error);
      return result;
    },
    [Symbol.asyncDispose]: () => process[Symbol.asyncDispose](),
  };
}

export type Asyncua = ReturnType<typeof startAsyncua>;

/** Starts asyncua with `client` connected anonymously, and with all its defaults. */
export async function connectAsyncua(url: string) {
  const python = startAsyncua();
  await python.run("client = Client(url)\nawait client.connect()", { url }).catch(async (error) => {
    await python[Symbol.asyncDispose]();
    throw error;
  });
  return python;
}
