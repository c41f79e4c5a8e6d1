import type { Job } from "../../../hal/loop/loop.ts";
import { amount, maintenanceAlarm } from "../../device/host/columns.ts";
import { CERTIFICATE } from "../../device/host/components.ts";
import type { RowSet } from "../../device/host/reader.ts";
import { SuppliedRows } from "../../device/host/supplied_rows.ts";
import { Line } from "../../device/line/line.ts";
import type { Part, PartContext, Product } from "../part.ts";

const DAY_MS = 86_400_000;
/** A renewed certificate ends the alarm within this time. */
const PERIOD_MS = 2000;

const ROWS: RowSet = {
  component: CERTIFICATE,
  rows: {
    TimeLeft: amount("Time left", "The days until this server's certificate, or one of its issuers, expires", "d", 0, {
      range: [-36_500, 36_500],
      deadband: 1,
      alarm: maintenanceAlarm(
        "The server's certificate is about to expire, or has expired",
        "The certificate is renewed",
        {
          limits: { low: 30, lowLow: 7 },
          hysteresis: 0,
        },
      ),
    }),
  },
};

/** The one variable of the host that only a server has: how long its certificate is still valid. */
export function createPart({ loop }: PartContext): Part {
  let job: Job | undefined;
  return {
    start({ line, secured }: Product): void {
      const rows = new SuppliedRows(Line.coreOf(line).variables, ROWS);
      const update = (): void => {
        const endMs = Math.min(...secured.identity().chain.map(({ notAfterMs }) => notAfterMs));
        rows.show({ TimeLeft: Math.floor(10 * (endMs - loop.clock.wallMs()) / DAY_MS) / 10 });
      };
      update();
      job = loop.every(PERIOD_MS, update);
    },
    stop: (): void => job?.stop(),
  };
}
