/** A unit as UNECE Recommendation 20 lists it. */
export interface Unit {
  readonly code: string;
  readonly name: string;
  /** Its symbol there, if that differs from ours. */
  readonly symbol?: string;
}

/** The units that have a code, by their symbols. A variable may have any other too. */
export const UNITS: ReadonlyMap<string, Unit> = new Map([
  ["°C", { code: "CEL", name: "degree Celsius" }],
  ["K", { code: "KEL", name: "kelvin" }],
  ["°F", { code: "FAH", name: "degree Fahrenheit" }],
  ["V", { code: "VLT", name: "volt" }],
  ["mV", { code: "2Z", name: "millivolt" }],
  ["A", { code: "AMP", name: "ampere" }],
  ["mA", { code: "4K", name: "milliampere" }],
  ["W", { code: "WTT", name: "watt" }],
  ["kW", { code: "KWT", name: "kilowatt" }],
  ["Wh", { code: "WHR", name: "watt hour" }],
  ["kWh", { code: "KWH", name: "kilowatt hour" }],
  ["J", { code: "JOU", name: "joule" }],
  ["VA", { code: "D46", name: "volt-ampere" }],
  ["var", { code: "D44", name: "var" }],
  ["Ah", { code: "AMH", name: "ampere hour" }],
  ["Ω", { code: "OHM", name: "ohm" }],
  ["Hz", { code: "HTZ", name: "hertz" }],
  ["MHz", { code: "MHZ", name: "megahertz" }],
  ["%", { code: "P1", name: "percent" }],
  ["ppm", { code: "59", name: "part per million" }],
  ["d", { code: "DAY", name: "day" }],
  ["h", { code: "HUR", name: "hour" }],
  ["min", { code: "MIN", name: "minute" }],
  ["s", { code: "SEC", name: "second" }],
  ["ms", { code: "C26", name: "millisecond" }],
  ["1/min", { code: "M46", name: "revolution per minute", symbol: "r/min" }],
  ["B", { code: "AD", name: "byte" }],
  ["kB", { code: "2P", name: "kilobyte" }],
  ["MB", { code: "4L", name: "megabyte" }],
  ["GB", { code: "E34", name: "gigabyte" }],
  ["bit/s", { code: "B10", name: "bit per second" }],
  ["Mbit/s", { code: "E20", name: "megabit per second" }],
  ["Pa", { code: "PAL", name: "pascal" }],
  ["hPa", { code: "A97", name: "hectopascal" }],
  ["kPa", { code: "KPA", name: "kilopascal" }],
  ["bar", { code: "BAR", name: "bar" }],
  ["mbar", { code: "MBR", name: "millibar" }],
  ["m", { code: "MTR", name: "metre" }],
  ["mm", { code: "MMT", name: "millimetre" }],
  ["m/s", { code: "MTS", name: "metre per second" }],
  ["kg", { code: "KGM", name: "kilogram" }],
  ["l", { code: "LTR", name: "litre" }],
  ["l/min", { code: "L2", name: "litre per minute" }],
  ["m³", { code: "MTQ", name: "cubic metre" }],
  ["m³/h", { code: "MQH", name: "cubic metre per hour" }],
  ["lx", { code: "LUX", name: "lux" }],
]);
