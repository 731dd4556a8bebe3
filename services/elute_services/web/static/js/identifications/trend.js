// One compound over time: its area, retention time or index in every run that has it.

import { gather } from "../api.js";
import { KINDS } from "../kinds.js";
import { go, note } from "../navigation.js";
import { MUTED, colourOf, faded } from "../plot/colours.js";
import { legend, plot } from "../plot/plot.js";
import { closest, extent, padded } from "../plot/ranges.js";
import { structure } from "../run/structure.js";
import { facts, fill, h, page } from "../ui/dom.js";
import { acquired, counted, fixed, significant, zoneOf } from "../ui/format.js";
import { choice, valuesOf } from "../ui/forms.js";
import { empty, notice } from "../ui/states.js";
import { table } from "../ui/table.js";
import { PLACE_COLUMNS, peakAddress } from "./search.js";

const MOST = 10_000;
const SHORTEST_RUN_MS = 30_000;
const PICK_PIXELS = 16;
const QUANTITIES = { area: "Area", retention_time_min: "Retention time (min)", retention_index: "Retention index" };
const LEAST = [
  ["0.5", "Probable"],
  ["0.9", "90 % or more"],
  ["1", "Confirmed"],
  ["0", "Any best candidate"],
];

/** Areas and times mean nothing across instruments, so each has a series of its own. */
const seriesOf = (found) => found.instrument ?? `${KINDS[found.kind].label}, no instrument named`;

/** Runs whose files state no time bear that of their upload, so a batch of them falls on one spot. */
function bunched(all) {
  const span = Date.parse(all.at(-1).acquired_at) - Date.parse(all[0].acquired_at);
  return span <= SHORTEST_RUN_MS * (all.length - 1);
}

function trendPlot(points, quantity, byDate) {
  const names = [...new Set(points.map(seriesOf))];
  const x = new Map(points.map((found, at) => [found, byDate ? Date.parse(found.acquired_at) / 1000 : at + 1]));
  const sd = (found) => (quantity === "area" && found.area_sd) || 0;
  const draw = (pen) =>
    names.forEach((name, at) => {
      const [own, colour] = [points.filter((found) => seriesOf(found) === name), colourOf(at)];
      pen.line(
        own.map((found) => x.get(found)),
        own.map((found) => found[quantity]),
        { colour: faded(colour, 0.45) },
      );
      for (const found of own) {
        pen.line([x.get(found), x.get(found)], [found[quantity] - sd(found), found[quantity] + sd(found)], { colour });
        pen.dot(x.get(found), found[quantity], { colour, hollow: !found.confirmed, square: at % 2 === 1 });
      }
    });
  const under = ({ pixelsTo }) => closest(points, (found) => pixelsTo(x.get(found), found[quantity]), PICK_PIXELS);
  const ends = points.flatMap((found) => [found[quantity] - sd(found), found[quantity] + sd(found)]);
  const [first, last] = extent(x.values());
  const margin = byDate ? 60 : 0.3;
  const chart = plot(".trend", {
    label: `${QUANTITIES[quantity]} in each run`,
    x: byDate
      ? { dates: true, title: `Acquired or, if unknown, received (${zoneOf(points.at(-1).acquired_at)})` }
      : { title: "Runs, in order of acquisition", incrs: [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000] },
    y: { title: QUANTITIES[quantity], size: 54 },
    scene: () => ({
      x: padded([first - margin, last + margin], 0.02),
      y: padded(extent(ends, quantity === "area" ? [0] : []), 0.08),
      draw,
    }),
    describe: (point) =>
      under(point) &&
      `${under(point).sample}, ${acquired(under(point))}: ${significant(under(point)[quantity], 5)}`,
    onPick: (point) => under(point) && go(peakAddress(under(point))),
  });
  return [
    chart,
    legend(...names.map((name, at) => [name, colourOf(at), at % 2 ? "square" : "dot"]), [
      "Not confirmed",
      MUTED,
      "ring",
    ]),
  ];
}

function statistics(points, quantity) {
  const values = points.map((found) => found[quantity]);
  if (values.length < 2 || new Set(points.map(seriesOf)).size > 1) return null;
  const mean = values.reduce((sum, value) => sum + value) / values.length;
  const sd = Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (values.length - 1));
  return [
    ["Mean", significant(mean, 5)],
    ["Standard deviation", significant(sd)],
    ["RSD", mean ? `${fixed((100 * sd) / mean, 2)} %` : null],
  ];
}

export async function trendView({ query, signal }) {
  const name = query.name ?? "";
  // The service matches any part of a name, so "Octane" also brings the methyloctanes.
  const { items, more } = await gather("/identifications", { name: name.slice(0, 200), max_rank: 1 }, MOST, signal);
  const all = items.filter((found) => found.name?.toLowerCase() === name.toLowerCase()).reverse();
  all.sort((a, b) => Date.parse(a.acquired_at) - Date.parse(b.acquired_at));
  document.title = `${name} · elute`;
  if (!all.length)
    return page(
      name,
      null,
      h("div.card", empty("It is the best candidate of no peak", "Its trend appears once it is.")),
    );

  const known = Object.entries(QUANTITIES).filter(([quantity]) => all.some((found) => found[quantity] != null));
  const instruments = [...new Set(all.map(seriesOf))];
  const controls = h(
    "div.filters",
    choice("Quantity", "quantity", known, { value: query.quantity in QUANTITIES ? query.quantity : null }),
    choice(
      "Against",
      "axis",
      [
        ["date", "Date"],
        ["order", "Order of runs"],
      ],
      { value: query.axis ?? (bunched(all) ? "order" : "date") },
    ),
    choice("Show", "least", LEAST, {
      value: query.least ?? (all.some((found) => found.probability >= 0.5) ? null : "0"),
    }),
    instruments.length > 1 &&
      choice("Instrument", "instrument", [["", "All"], ...instruments], { value: query.instrument }),
  );
  const [chart, figures, rows] = [h("div"), h("div"), h("div")];
  function show() {
    const { quantity, axis, least, instrument } = valuesOf(controls);
    const sure = (found) => (least === "1" ? found.confirmed : found.probability >= Number(least));
    const points = all.filter(
      (found) => found[quantity] != null && sure(found) && (!instrument || seriesOf(found) === instrument),
    );
    const runs = new Set(points.map((found) => found.run_id)).size;
    fill(
      chart,
      points.length
        ? trendPlot(points, quantity, axis !== "order")
        : empty("No peak is that sure", "Show more doubtful ones."),
    );
    fill(
      figures,
      facts(
        [
          ["CAS", all.find((found) => found.cas)?.cas],
          ["Found in", counted(runs, "run")],
          ...(statistics(points, quantity) ?? []),
        ],
        ".rows",
      ),
    );
    fill(
      rows,
      points.length > 0 &&
        h(
          "div.card.flush",
          table("Runs with this compound", PLACE_COLUMNS, points.toReversed(), { link: peakAddress }),
        ),
    );
  }
  controls.onchange = () => {
    note(valuesOf(controls));
    show();
  };
  show();
  const smiles = all.find((found) => found.smiles)?.smiles;
  return page(
    all[0].name,
    h("a", { href: "#/identifications" }, "All identifications"),
    more && notice("warn", `Only the newest ${fixed(MOST, 0)} peaks with a name like this were searched.`),
    h("div.sided", h("section.card", controls, chart), h("aside.card", smiles && structure(smiles, 220, 150), figures)),
    rows,
  );
}
