import { type Bus, type BusDone, BusError } from "../../../hal/bus/bus.ts";
import { hex } from "../../../hal/bus/window.ts";
import { CallbackPool } from "../../../hal/loop/callback_pool.ts";
import { Mailbox } from "../../../hal/mailbox/mailbox.ts";
import { clampToField, type Field } from "../../../hal/registers/field.ts";
import { packCells, unpackCells } from "../../../hal/registers/matrix.ts";
import { type FieldWrite, RegisterMap } from "../../../hal/registers/register_map.ts";
import { inSequence, type Step } from "../../../hal/loop/serial_queue.ts";
import type { AccessPath, BoardContext, Change, Device, DeviceListener, DeviceName, ReadDone } from "../device.ts";
import type { RawValue } from "../sample.ts";
import { type Done, MtcError } from "../errors.ts";
import { VARIABLES } from "../variables.ts";
import { fieldsOf, type Layout } from "./layout.ts";

type Fields = Record<string, Field>;

/** The bus itself, or the mailbox on it. */
interface Route extends AccessPath {
  readonly registers: RegisterMap<Fields>;
}

/** A write of one field, which is filled in anew each time. */
interface ReusedWrite {
  readonly name: string;
  value: Change["value"];
  index: number | undefined;
}

/** How one variable is read and written. All of it is made once, so that neither allocates. */
interface Port {
  readonly write: ReusedWrite;
  /** A list of just that write. */
  readonly alone: readonly ReusedWrite[];
  readonly route: Route;
  readonly field: Field;
  done?: ReadDone;
  readonly finish: (result: RawValue | BusError) => void;
}

const IN_MEMORY: AccessPath = { kind: "pushed" };
const DARK: readonly number[] = new Array(VARIABLES.MkeyLeds.length).fill(0);

/** Drives an MTC whose registers a layout describes, over any bus. */
export class RegisterDriver implements Device {
  readonly #bus: Bus;
  readonly #layout: Layout;
  readonly #ports: Map<string, Port> = new Map();
  /** Whether the bus is open and the right device is on it. */
  #verified: boolean = false;
  #closed: boolean = false;
  #awaitingOpen: BusDone[] = [];
  /** The LEDs of each key level as last written, for a device that has only the write-only matrix. */
  readonly #ledSets: Map<number, readonly number[]> = new Map();
  #level: number = 0;
  readonly #pair: ReusedWrite[] = [];
  readonly #outermost: Bus;
  readonly #keepsTrying: boolean;

  constructor(bus: Bus, layout: Layout, { loop, keepsTrying }: Pick<BoardContext, "loop" | "keepsTrying">) {
    this.#keepsTrying = keepsTrying ?? false;
    this.#bus = bus;
    this.#layout = layout;
    this.#outermost = layout.mailbox ? new Mailbox(bus, layout.mailbox, loop) : bus;
    this.#addRoute("direct", bus, fieldsOf(layout, "direct"));
    this.#addRoute("exchange", this.#outermost, fieldsOf(layout, "mailbox"));
  }

  open(_listener: DeviceListener, done: Done): void {
    // A device that is missing fails the first read, which is where the line notes and logs a loss.
    if (this.#keepsTrying) return done();
    this.#connect((error) => done(error && new MtcError("cannotOpen", error.message)));
  }

  pathOf(name: string): AccessPath | undefined {
    const route = this.#ports.get(name)?.route;
    if (route) return route;
    if (name === "MkeyLedMatrix") return this.#ports.get("MkeyLeds")?.route;
    const kept = name === "MkeyLeds"
      ? this.#ports.has("MkeyLedMatrix")
      : this.#layout.facts?.[name as DeviceName] !== undefined;
    return kept ? IN_MEMORY : undefined;
  }

  read(name: string, done: ReadDone): void {
    const port = this.#ports.get(name);
    if (!port) return done(name === "MkeyLeds" ? this.#leds : this.#layout.facts![name as DeviceName] as RawValue);
    port.done = done;
    if (this.#verified) port.route.registers.read(name, port.finish);
    else this.#connectAndRead(name, port);
  }

  write(changes: readonly Change[], done: Done): void {
    const first = this.#adapt(changes[0]), last = changes.length > 1 ? this.#adapt(changes[1]) : first;
    const refusal = this.#refusalOf(first) ?? this.#refusalOf(last);
    if (refusal) return done(refusal);
    if (last !== first) {
      this.#pair[0] = first.write;
      this.#pair[1] = last.write;
    }
    const writes = (last === first ? first.alone : this.#pair) as readonly FieldWrite<Fields>[];
    const sent = this.#onSent.bind(writes, done);
    if (this.#verified && first.route === last.route) first.route.registers.write(writes, sent);
    else this.#connectAndWrite(writes, sent);
  }

  close(done: () => void): void {
    this.#closed = true;
    this.#verified = false;
    this.#outermost.close();
    done();
  }

  get #leds(): readonly number[] {
    return this.#ledSets.get(this.#level) ?? DARK;
  }

  #addRoute(kind: AccessPath["kind"], bus: Bus, fields: Fields): void {
    const route: Route = { kind, registers: new RegisterMap(bus, fields) };
    for (const [name, field] of Object.entries(fields)) {
      const finish: Port["finish"] = (result) => {
        if (name === "MkeyLevel" && typeof result === "number") this.#level = result;
        port.done!(result instanceof BusError ? this.#translate(result) : result);
      };
      const write: ReusedWrite = { name, value: 0, index: undefined };
      const port: Port = { write, alone: [write], route, field, finish, done: undefined };
      this.#ports.set(name, port);
    }
  }

  #connectAndWrite(writes: readonly FieldWrite<Fields>[], done: BusDone): void {
    const steps = [...Map.groupBy(writes, (write) => this.#ports.get(write.name)!.route)]
      .map(([route, writes]): Step<BusError> => (sent) => route.registers.write(writes, sent));
    inSequence([(opened) => this.#connect(opened), ...steps], done);
  }

  readonly #onSent: CallbackPool<readonly FieldWrite<Fields>[], Done, BusError> = new CallbackPool(
    (writes, done, error) => {
      if (error) return done(this.#translate(error));
      for (const { name, value } of writes) {
        if (name === "MkeyLevel") this.#level = value as number;
        if (name === "MkeyLedMatrix") this.#ledSets.set(this.#level, unpackCells(value as number[], 2));
      }
      done();
    },
  );

  /** Puts a change in terms of the fields that this device has, and returns the port that now holds it. */
  #adapt({ name, value, index }: Change): Port {
    const field = this.#ports.get(name)?.field;
    if (!field && name === "MkeyLedMatrix") return this.#fill("MkeyLeds", unpackCells(value as number[], 2));
    if (!field) return this.#fill("MkeyLedMatrix", packCells(this.#leds.with(index!, value as number), 2));
    if (name === "Watchdog") {
      return this.#fill(name, this.#layout.variables.Watchdog!.value ?? clampToField(field, value as number));
    }
    // Rounded up: the PC must not reset early, nor a short time become 0, which is off.
    const unitMs = field.scale ?? 1;
    return this.#fill(name, name === "WatchdogTime" ? Math.ceil(value as number / unitMs) * unitMs : value, index);
  }

  #fill(name: string, value: Change["value"], index?: number): Port {
    const port = this.#ports.get(name)!;
    port.write.value = value;
    port.write.index = index;
    return port;
  }

  #refusalOf({ route, field, write }: Port): MtcError | undefined {
    if (route.registers.accepts(write as FieldWrite<Fields>)) return undefined;
    const { name, value, index = 0 } = write, { count = 1 } = field;
    if (index >= count) return new MtcError("unsupported", `This board has only ${count} elements of ${name}`);
    const shown = typeof value === "string" ? "This text" : value;
    return new MtcError("illegalValue", `${shown} does not fit this board's register for ${name}`);
  }

  #connectAndRead(name: string, port: Port): void {
    this.#connect((error) => error ? port.finish(error) : port.route.registers.read(name, port.finish));
  }

  #connect(done: BusDone): void {
    if (this.#verified) return done();
    if (this.#closed) return done(new BusError("lost", `${this.#bus.name} is closed`));
    if (this.#awaitingOpen.push(done) > 1) return;
    inSequence<BusError>([(opened) => this.#bus.open(opened), (checked) => this.#checkIdentity(checked)], (error) => {
      this.#verified = !error && !this.#closed;
      for (const waiting of this.#awaitingOpen.splice(0)) waiting(error);
    });
  }

  #checkIdentity(done: BusDone): void {
    const { identity } = this.#layout;
    if (!identity) return done();
    new RegisterMap(this.#bus, { id: { ...identity, type: "number", access: "R" } }).read("id", (found) => {
      if (found instanceof BusError) return done(found);
      if (found === identity.expected) return done();
      const mismatch = `its identity register holds ${hex(found as number)}, not ${hex(identity.expected)}`;
      done(new BusError("lost", `${this.#bus.name} is not this board's device: ${mismatch}`));
    });
  }

  #translate(error: BusError): MtcError {
    if (error.fault === "refused") return new MtcError("refused", error.message);
    // Whatever answers next may be another device.
    this.#verified = false;
    return new MtcError("communication", error.message);
  }
}
