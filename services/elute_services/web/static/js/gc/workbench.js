// A GC result: the peaks on their axes, their table and the inspector, linked by one selection.

import { note } from "../navigation.js";
import { extent, padded } from "../plot/ranges.js";
import { firstChoice, rememberedViewport } from "../run/bench.js";
import { identityColumns } from "../run/candidates.js";
import { flagBadges } from "../run/flags.js";
import { h } from "../ui/dom.js";
import { fixed, minutes, significant } from "../ui/format.js";
import { empty } from "../ui/states.js";
import { Table } from "../ui/table.js";
import { tabs } from "../ui/tabs.js";
import { confirmButton } from "./confirming.js";
import { ladderPane } from "./ladder.js";
import { indexOf, peakPane } from "./peak.js";
import { ladderScale } from "./scale.js";
import { stickPlot } from "./sticks.js";

const partOf = ({ sample, signal }) => [sample, signal].filter(Boolean).join(", ");

/** `peak` is a position in the result. A file's signals and samples are shown one at a time. It sends "select". */
export class GcWorkbench extends EventTarget {
  constructor(shown) {
    super();
    this.shown = shown;
    const { peaks } = this.result;
    if (!peaks.length) {
      this.element = h("div.card", empty("The peak list is empty"));
      return;
    }
    const [start, end] = padded(extent(peaks.map((peak) => peak.retention_time_min)), 0.05);
    this.viewport = rememberedViewport(shown, [Math.max(start, 0), end]);
    this.table = new Table("Peaks", this.#columns(), {
      onSelect: (peak) => this.select(peak),
      onOpen: () => this.#zoomToPeak(),
    });
    this.#point(firstChoice(peaks, shown.query));
    const first = shown.query.pane ?? (shown.run.role === "ladder" ? "Ladder" : "Peak");
    this.inspector = tabs({ Peak: () => peakPane(this), Ladder: () => ladderPane(this) }, first, (pane) =>
      note({ pane }),
    );
    this.element = h(
      "div.workbench.gc",
      h(
        "div.stage",
        h("section.card.plots", stickPlot(this, [this.#partChoice(), confirmButton(this)])),
        h("section.card.flush.listing", this.table.element),
      ),
      h("aside.card.inspector", { ariaLabel: "Inspector" }, this.inspector.bar, this.inspector.panel),
    );
    shown.addEventListener("reviewed", () => {
      this.table.show(this.rows);
      this.select(this.peak);
    });
  }

  get result() {
    return this.shown.result;
  }

  select(peak) {
    this.#point(peak);
    note({ peak: peak + 1 });
    this.viewport.reveal(this.result.peaks[peak].retention_time_min);
    this.inspector.show();
    this.dispatchEvent(new Event("select"));
  }

  #point(peak) {
    const { peaks } = this.result;
    this.peak = peak;
    if (this.part !== partOf(peaks[peak])) {
      this.part = partOf(peaks[peak]);
      this.rows = [...peaks.keys()].filter((at) => partOf(peaks[at]) === this.part);
      this.totalArea = this.rows.reduce((sum, at) => sum + (peaks[at].area ?? 0), 0);
      this.scale = ladderScale(this.result, peaks[peak].signal);
      this.table.show(this.rows);
    }
    this.table.select(peak);
  }

  #zoomToPeak() {
    const time = this.result.peaks[this.peak].retention_time_min;
    const reach = (this.viewport.whole[1] - this.viewport.whole[0]) / 20;
    this.viewport.set([time - reach, time + reach]);
  }

  #partChoice() {
    const all = this.result.peaks.map(partOf);
    const options = [...new Set(all)].map((value) => h("option", { value }, value || "Unnamed"));
    const onchange = ({ target }) => this.select(all.indexOf(target.value));
    return options.length > 1 && h("select", { ariaLabel: "Signal or sample", value: this.part, onchange }, options);
  }

  #columns() {
    const at = (position) => this.result.peaks[position];
    const measure = (title, value, format) => ({
      title,
      number: true,
      cell: (row) => format(value(at(row))),
      sort: (row) => value(at(row)),
    });
    const any = (value) => this.result.peaks.some((peak) => value(peak) != null);
    const area = (peak) => peak.area;
    const doubts = (position) => at(position).flags.filter((flag) => flag !== "unassigned");
    return [
      { title: "#", cell: (position) => position + 1, sort: (position) => position },
      measure("Time (min)", (peak) => peak.retention_time_min, minutes),
      any(indexOf) && measure("Index", indexOf, (index) => fixed(index, 1)),
      any(area) && measure("Area", area, (value) => significant(value, 4)),
      any(area) &&
        measure(
          "Area %",
          area,
          (value) => value != null && this.totalArea > 0 && fixed((100 * value) / this.totalArea, 2),
        ),
      ...identityColumns(at),
      { title: "Flags", cell: (position) => flagBadges(doubts(position), 1), sort: (position) => doubts(position)[0] },
    ];
  }
}
