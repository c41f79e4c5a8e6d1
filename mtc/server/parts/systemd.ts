import { NotifySocket } from "../../../hal/linux/notify_socket.ts";
import type { Job } from "../../../hal/loop/loop.ts";
import type { Part, PartContext } from "../part.ts";

/** systemd asks for a sign of life at half its timeout. Twice as many let one get lost. */
const SIGNS_PER_TIMEOUT = 4;

/** Tells systemd when the server is ready and when it stops, and, from the loop, that the loop still turns. */
export function createPart({ env, loop, log }: Pick<PartContext, "env" | "loop" | "log">): Part {
  const socket = new NotifySocket(env("NOTIFY_SOCKET")!);
  const isWatched = Number(env("WATCHDOG_PID") ?? Deno.pid) === Deno.pid;
  const periodMs = isWatched ? Number(env("WATCHDOG_USEC")) / 1000 / SIGNS_PER_TIMEOUT : 0;
  let signOfLife: Job | undefined;
  let lastFailure: string | undefined;

  const send = (message: string): void => {
    const failure = socket.send(message);
    if (failure && failure !== lastFailure) log.warn(`Cannot notify systemd: ${failure}`);
    lastFailure = failure;
  };

  return {
    start: (): void => {},
    listening(url: string): void {
      send(`READY=1\nSTATUS=Listening on ${url}`);
      if (periodMs > 0) signOfLife = loop.every(periodMs, () => send("WATCHDOG=1"));
    },
    // After STOPPING, systemd would kill a process that goes on.
    stopping: (startsAgain: boolean): void => send(startsAgain ? "RELOADING=1" : "STOPPING=1"),
    stop(): void {
      signOfLife?.stop();
      socket.close();
    },
  };
}
