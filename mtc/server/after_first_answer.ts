import { MessageSecurityMode } from "../../opcua/codec/generated/structures.ts";
import type { PartHost, ServerPart } from "../../opcua/server/host.ts";

/** How long a part waits when no client comes. */
const LONGEST_WAIT_MS = 100;

/**
 * Builds a part for administrators just after the start, so that it does not delay the first answer. An encrypted
 * channel ends the wait, so an administrator never finds it missing.
 */
export function afterFirstAnswer(part: ServerPart): ServerPart {
  return (host: PartHost): void => {
    const job = host.loop.job(() => {
      for (const stopListening of listeners) stopListening();
      host.use(part);
    });
    const listeners = [
      host.started.listen(() => job.start(LONGEST_WAIT_MS)),
      host.stopped.listen(() => job.stop()),
      host.channels.opened.listen(({ mode }) => mode === MessageSecurityMode.SignAndEncrypt && job.start(0)),
      host.requestHandled.listen((_, service) => service?.needs === "active" && job.start(0)),
    ];
  };
}
