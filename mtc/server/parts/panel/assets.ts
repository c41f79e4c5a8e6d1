import alarms from "./page/alarms.js" with { type: "text" };
import cards from "./page/cards.css" with { type: "text" };
import chart from "./page/chart.js" with { type: "text" };
import connection from "./page/connection.js" with { type: "text" };
import details from "./page/details.js" with { type: "text" };
import dom from "./page/dom.js" with { type: "text" };
import format from "./page/format.js" with { type: "text" };
import frame from "./page/frame.css" with { type: "text" };
import icon from "./page/icon.svg" with { type: "text" };
import html from "./page/index.html" with { type: "text" };
import keys from "./page/keys.js" with { type: "text" };
import layout from "./page/layout.js" with { type: "text" };
import main from "./page/main.js" with { type: "text" };
import readings from "./page/readings.js" with { type: "text" };
import screens from "./page/screens.css" with { type: "text" };
import sheet from "./page/sheet.css" with { type: "text" };
import simulator from "./page/simulator.js" with { type: "text" };
import status from "./page/status.js" with { type: "text" };
import tiles from "./page/tiles.js" with { type: "text" };
import timeAxis from "./page/time_axis.js" with { type: "text" };
import trends from "./page/trends.js" with { type: "text" };
import values from "./page/values.css" with { type: "text" };

/** One of the page's files. */
export interface Asset {
  readonly type: string;
  readonly text: string;
}

const SCRIPTS = {
  alarms,
  chart,
  connection,
  details,
  dom,
  format,
  keys,
  layout,
  main,
  readings,
  simulator,
  status,
  tiles,
  time_axis: timeAxis,
  trends,
};

/** The page's files by path. */
export const ASSETS: ReadonlyMap<string, Asset> = new Map([
  ["/", { type: "text/html", text: html }],
  ["/panel.css", { type: "text/css", text: frame + values + cards + sheet + screens }],
  ["/icon.svg", { type: "image/svg+xml", text: icon }],
  ...Object.entries(SCRIPTS).map(([name, text]): [string, Asset] => [`/${name}.js`, { type: "text/javascript", text }]),
]);
