// The peaks as sticks, with time below and the retention index above.

import { BLUE, FAINT, GREEN, INK, MUTED, ORANGE, faded } from "../plot/colours.js";
import { legend, plot } from "../plot/plot.js";
import { closest, extent } from "../plot/ranges.js";
import { zoomButtons } from "../plot/zooming.js";
import { bestOf, isConfirmed, nameOf } from "../run/candidates.js";
import { h } from "../ui/dom.js";
import { fixed, minutes, setting, significant } from "../ui/format.js";
import { indexOf } from "./peak.js";
import { roundIndexTimes } from "./scale.js";

const PICK_PIXELS = 14;
const TICK_PIXELS = 60;
const MOST_LABELS = 60;

function markOf(peak) {
  if (isConfirmed(bestOf(peak))) return { colour: GREEN, square: true };
  return nameOf(peak) ? { colour: BLUE } : { colour: MUTED, hollow: true };
}

const shortened = (name) => (name.length > 24 ? `${name.slice(0, 23)}…` : name);

export function stickPlot(bench, controls) {
  const { viewport } = bench;
  const at = (position) => bench.result.peaks[position];
  const hasAreas = bench.result.peaks.some((peak) => peak.area > 0);
  // Areas often span four decades, of which a square root shows all.
  const heightOf = (peak) => (hasAreas ? Math.sqrt((100 * Math.max(peak.area ?? 0, 0)) / (bench.totalArea || 1)) : 1);
  const inView = () =>
    bench.rows.filter(
      (row) => at(row).retention_time_min >= viewport.range[0] && at(row).retention_time_min <= viewport.range[1],
    );
  const under = ({ pixelsTo }) => closest(bench.rows, (row) => pixelsTo(at(row).retention_time_min), PICK_PIXELS);

  function draw(pen) {
    for (const marker of bench.scale?.markers ?? [])
      pen.vertical(marker.retention_time_min, { colour: FAINT, width: 1, dash: [2, 4] });
    pen.vertical(at(bench.peak).retention_time_min, { colour: faded(ORANGE, 0.28), width: 11 });
    const peaks = inView().map(at);
    for (const peak of peaks) {
      const [time, mark] = [peak.retention_time_min, markOf(peak)];
      pen.line([time, time], [0, heightOf(peak)], { colour: mark.colour, width: 1.5 });
      pen.dot(time, heightOf(peak), { ...mark, radius: 2.5 });
    }
    const named = peaks
      .filter(nameOf)
      .sort((a, b) => heightOf(b) - heightOf(a))
      .slice(0, MOST_LABELS);
    for (const peak of [at(bench.peak), ...named]) {
      const bold = peak === at(bench.peak);
      pen.label(shortened(nameOf(peak) ?? `${bench.peak + 1}`), peak.retention_time_min, heightOf(peak), {
        bold,
        colour: bold ? INK : MUTED,
        lift: 6,
      });
    }
  }

  function describe(point) {
    const peak = at(under(point));
    if (!peak) return [`${minutes(point.x)} min`, bench.scale && `, index ${fixed(bench.scale.indexAt(point.x), 0)}`];
    const index = indexOf(peak) != null && `index ${fixed(indexOf(peak), 1)}`;
    return [nameOf(peak) ?? "Unknown", `${minutes(peak.retention_time_min)} min`, index].filter(Boolean).join(", ");
  }

  const top = () =>
    (1.14 *
      (extent(
        [0],
        inView().map((row) => heightOf(at(row))),
      )[1] || 1)) /
    Math.sqrt(viewport.gain);
  const shareTicks = () =>
    [0, 1, 2, 3, 4].map((step) => Math.sqrt(Number((((step * top()) / 4.5) ** 2).toPrecision(1))));
  const indexAxis = {
    title: `Retention index (${bench.result.index === "kovats" ? "Kováts" : "linear"}, ${bench.result.phase})`,
    ticks: () =>
      bench.scale
        ? roundIndexTimes(bench.scale, viewport.range, (viewport.length * TICK_PIXELS) / chart.clientWidth)
        : [],
    text: (time) => setting(Number(bench.scale.indexAt(time).toFixed(1))),
  };
  const chart = plot(".sticks", {
    label: "Peaks by time and retention index. Plus and minus zoom, the arrows pan and magnify, and 0 resets.",
    x: { title: "Time (min)", grid: { show: false } },
    y: hasAreas
      ? { title: "Area % (square-root scale)", ticks: shareTicks, text: (root) => significant(root ** 2, 1) }
      : { bare: true, grid: { show: false } },
    top: bench.scale && indexAxis,
    viewport,
    scene: () => ({ x: viewport.range, y: [0, top()], draw }),
    describe,
    onPick: (point) => under(point) !== null && bench.select(under(point)),
  });
  bench.addEventListener("select", () => chart.refresh());
  const key = legend(
    ["Confirmed", GREEN, "square"],
    ["Probable", BLUE, "dot"],
    ["Unknown", MUTED, "ring"],
    bench.scale && ["Ladder", FAINT, "dashed"],
  );
  return [h("div.toolbar", controls, key, zoomButtons(viewport)), chart];
}
