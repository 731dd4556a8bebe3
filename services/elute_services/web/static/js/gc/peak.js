// The inspector's pane for one GC peak: its figures, and each candidate's index against its own.

import { extent, padded } from "../plot/ranges.js";
import { candidateList, nameOf } from "../run/candidates.js";
import { flagNotes } from "../run/flags.js";
import { facts, h } from "../ui/dom.js";
import { counted, fixed, minutes, signed, significant } from "../ui/format.js";
import { spectrumPane } from "./spectrum.js";

const SPREAD = 2; // Standard deviations on either side.
const MOST_REACH = 250; // One wild hit must not squeeze the other intervals to nothing.

export const indexOf = (peak) => peak.retention_index ?? peak.stated_retention_index;

/** Where the candidate is expected in this run, counted from the peak's own index. */
function intervalOf({ index_difference: difference, index_correction: correction, index_sd: sd }) {
  if (difference == null) return null;
  const centre = (correction ?? 0) - difference;
  return [centre - SPREAD * sd, centre, centre + SPREAD * sd];
}

function intervalBar([low, centre, high], reach, index) {
  const place = (value) => `${50 + (50 * Math.max(-reach, Math.min(value, reach))) / reach}%`;
  const text = `Expected in this run between ${fixed(index + low, 0)} and ${fixed(index + high, 0)}. The line is the peak's index.`;
  return h(
    "div.interval",
    { role: "img", ariaLabel: text, title: text },
    h("i.span", { style: { left: place(low), right: place(-high) } }),
    h("i.centre", { style: { left: place(centre) } }),
    h("i.peak"),
  );
}

export function evidenceFor(peak) {
  const ends = peak.candidates.flatMap((candidate) => intervalOf(candidate) ?? []);
  const reach = Math.min(padded([0, extent([1], ends.map(Math.abs))[1]], 0.1)[1], MOST_REACH);
  return (candidate) => {
    const {
      retention_index: expected,
      index_sd: sd,
      index_difference: difference,
      index_correction: correction,
    } = candidate;
    const interval = intervalOf(candidate);
    const { basis, library } = candidate;
    const offset = Math.abs(correction) >= 0.05 && ` (run's offset ${signed(correction, 1)})`;
    return [
      interval && intervalBar(interval, reach, indexOf(peak)),
      interval &&
        h(
          "p",
          `${basis === "predicted" ? "Predicted" : "Measured"} ${fixed(expected, 0)} ± ${fixed(sd, sd < 3 ? 1 : 0)}`,
        ),
      interval && h("p.hint", `Difference ${signed(difference, 1)}`, offset),
      candidate.match_score != null && h("p.hint", `Mass-spectral match ${fixed(candidate.match_score, 0)}`),
      candidate.papers && h("p.hint", `In ${counted(candidate.papers, "paper")} on oils`),
      library && h("p.hint.clipped", { title: library }, `From ${library}`),
    ];
  };
}

export function peakPane(bench) {
  const peak = bench.result.peaks[bench.peak];
  const sd = peak.retention_index_sd;
  const figures = [
    [
      "Index",
      peak.retention_index != null ? `${fixed(peak.retention_index, 1)}${sd ? ` ± ${fixed(sd, 1)}` : ""}` : null,
    ],
    ["Index in the file", fixed(peak.stated_retention_index, 1)],
    ["Area", significant(peak.area, 4)],
    ["Label in the file", peak.label],
  ];
  const advice =
    indexOf(peak) == null
      ? "With no index there is nothing to rank by. Choose Reprocess, and give this run a ladder."
      : "No known compound fits this index. Add a library in Settings, or name the peak.";
  return [
    h(
      "div.between",
      h("h2", `${bench.peak + 1}. ${nameOf(peak) ?? "Unknown"}`),
      h("span.muted.whole", `${minutes(peak.retention_time_min)} min`),
    ),
    facts(figures),
    flagNotes(peak.flags.filter((flag) => flag !== "unassigned")),
    peak.mass_spectrum && spectrumPane(peak.mass_spectrum, peak.candidates),
    candidateList(bench.shown, bench.peak, evidenceFor(peak), advice),
  ];
}
