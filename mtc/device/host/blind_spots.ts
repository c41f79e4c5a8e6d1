import type { DefaultAlarm, VariableDefinition } from "../definition.ts";
import { MtcError } from "../errors.ts";
import type { SuppliedVariable, VariableTable } from "../table.ts";
import { maintenanceAlarm } from "./columns.ts";
import { HOST } from "./components.ts";
import { type Area, idOf, type Reader } from "./reader.ts";

type Columns = Pick<VariableDefinition, "name" | "component" | "label" | "description" | "watched" | "alarm">;

/**
 * What an area should watch and cannot. The health must not be NORMAL then, so each case is a variable with an alarm,
 * which is in the table for as long as the case lasts.
 */
export class BlindSpots {
  readonly #area: Area;
  readonly #table: VariableTable;
  /** The area's name as part of a variable's, such as "FileSystems". */
  readonly #areaId: string;
  readonly #missing: Map<Reader, SuppliedVariable | undefined> = new Map();
  #searchFailure: SuppliedVariable | undefined;
  #overflow: SuppliedVariable | undefined;

  constructor(area: Area, table: VariableTable) {
    this.#area = area;
    this.#table = table;
    this.#areaId = area.name.replace(/(?:^|\W+)(\w)/g, (_, first: string) => first.toUpperCase());
  }

  /** Takes the reason why the area's parts cannot be listed, or undefined once they can. */
  showSearch(failure: string | undefined): void {
    if (failure === undefined) return void (this.#searchFailure = withdraw(this.#searchFailure));
    const { name } = this.#area;
    this.#searchFailure ??= this.#add({
      name: `Host.Search.${this.#areaId}`,
      label: `Search for ${name}`,
      description: `Is there only while the host's ${name} cannot be listed`,
      watched: true,
    });
    this.#searchFailure?.set(new MtcError("sensorFailure", failure));
  }

  /** Takes the readers for which there is no room. Those that could raise no alarm are no loss to the health. */
  showLeftOut(readers: readonly Reader[]): void {
    const isLoss = readers.some(({ rows }) => Object.values(rows).some(({ watched }) => watched));
    if (!isLoss) return void (this.#overflow = withdraw(this.#overflow));
    const { name, capacity } = this.#area;
    const text = `The host has more than ${capacity} ${name}, and some are not watched`;
    this.#overflow ??= this.#add({
      name: `Host.TooMany.${this.#areaId}`,
      label: `Too many ${name}`,
      description: `Is there only while the host has more ${name} than can be watched`,
      alarm: maintenanceAlarm(text, `All of the host's ${name} are watched again`, { when: true, severity: 300 }),
    }, true);
  }

  /** Takes the readers that have just left, and all that there are now. */
  showMissing(left: readonly Reader[], found: readonly Reader[]): void {
    const isBack = (gone: Reader): boolean =>
      found.some((reader) => idOf(reader) === idOf(gone) || reader.fixedAt === gone.fixedAt);
    for (const [gone, variable] of this.#missing) {
      if (!isBack(gone)) continue;
      withdraw(variable);
      this.#missing.delete(gone);
    }
    for (const gone of left) {
      if (gone.fixedAt === undefined || isBack(gone) || this.#missing.size >= this.#area.capacity) continue;
      const { component } = gone, { name, description: subject = name } = component.at(-1)!;
      const [text, normalText] = [`${subject} has gone`, `${subject} is back, or has been replaced`];
      const onDelayMs = this.#area.missingDelayMs;
      const alarm: DefaultAlarm = { when: true, health: "FAILURE", severity: 800, onDelayMs, text, normalText };
      const description = "Is there only while this fixed part of the PC has gone";
      this.#missing.set(
        gone,
        this.#add({ name: `${name}.Missing`, component, label: "Missing", description, alarm }, true),
      );
    }
  }

  #add(columns: Columns, value?: true): SuppliedVariable | undefined {
    const usual = { type: "Boolean", access: "R", group: "Host", component: HOST, states: ["no", "yes"] } as const;
    return this.#table.add({ ...usual, ...columns }, value);
  }
}

/** The value comes first, so that its alarm ends by saying that all is well, and not that the variable has gone. */
function withdraw(variable: SuppliedVariable | undefined): undefined {
  variable?.set(false);
  variable?.remove();
}
