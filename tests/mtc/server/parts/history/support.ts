import type { Client } from "../../../../../opcua/client/client.ts";
import { statusName } from "../../../../../opcua/types/status.ts";
import { until } from "../../../../support/wait.ts";

export const EVER = { start: new Date(0), end: new Date("2200-01-01") };
const TEMPERATURE = "ns=2;s=CpuTemperature";

/** Holds the simulated CPU at a temperature, and waits until the server shows it. */
export async function holdTemperature(client: Client, value: number) {
  await client.call("ns=2;s=Simulator", "SetSensor", ["CpuTemperature", value]);
  await until(async () => (await client.read(TEMPERATURE)).value === value);
}

/** The CPU's recorded temperatures, with the name of its status in place of a Bad one. */
export async function temperatures(client: Client) {
  return (await Array.fromAsync(client.history(TEMPERATURE, EVER))).map((it) => it.value ?? statusName(it.status));
}
