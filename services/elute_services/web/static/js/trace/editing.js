// Manual integration. Each edit needs a reason, and makes a new version of the result.

import { button, h } from "../ui/dom.js";
import { counted, minutes } from "../ui/format.js";
import { ask, choice, field, invalid, row } from "../ui/forms.js";

/** @typedef {import("./workbench.js").TraceWorkbench} Bench */

/**
 * @param {string} label
 * @param {string} name
 * @param {number} value
 */
const number = (label, name, value) =>
  field(label, name, /** @type {any} */ ({ type: "number", required: true, value: Number(value.toPrecision(7)) }));

/**
 * @param {Bench} bench
 * @param {any[]} edits All of the run's edits, as they are to be.
 * @param {number} at The time of the peak to choose in the new version.
 */
export function submitEdits(bench, edits, at) {
  const { run, version } = bench.shown;
  if (version !== run.latest_version) throw invalid("This is not the newest version. Open that one to edit it.");
  return bench.shown.reprocess({ edits }, { at: at.toFixed(4), signal: bench.channel.signal });
}

/**
 * @param {Bench} bench
 * @param {{title: string, intro?: string, fields?: any[]}} dialog
 * @param {object} edit What the dialog's fields do not give.
 */
function askToEdit(bench, { title, intro, fields = [] }, edit) {
  const submit = (values) => {
    const made = { ...edit, ...values, signal: bench.channel.signal };
    const at = made.start_min == null ? made.time_min : (made.start_min + made.end_min) / 2;
    return submitEdits(bench, [...bench.shown.run.instructions.edits, made], at);
  };
  const reason = field("Reason", "reason", /** @type {any} */ ({ required: true, autofocus: true }));
  return ask({ title, intro, fields: [...fields, reason], action: "Make a new version", submit });
}

/**
 * @param {Bench} bench
 * @param {any} peak The chosen peak, with the limits and baseline to offer.
 */
export function askToSet(bench, peak) {
  const fields = [
    row(number("Start (min)", "start_min", peak.start_min), number("End (min)", "end_min", peak.end_min)),
    row(
      number("Baseline at the start", "baseline_start", peak.baseline_start),
      number("Baseline at the end", "baseline_end", peak.baseline_end),
    ),
  ];
  const title = `Set the limits of peak ${bench.peak + 1}`;
  return askToEdit(bench, { title, fields }, { action: "set", time_min: peak.retention_time_min });
}

/**
 * @param {Bench} bench
 * @param {number[]} range
 */
export function askAboutRange(bench, [start, end]) {
  const times = bench.rows.map((at) => bench.result.peaks[at].retention_time_min);
  const inside = times.filter((time) => start <= time && time <= end).length;
  const actions = [inside > 1 && ["join", `Join its ${counted(inside, "peak")}`], ["set", "Make it one peak, with these limits"]];
  const fields = [
    choice("What to do", "action", actions.filter(Boolean)),
    row(number("Start (min)", "start_min", start), number("End (min)", "end_min", end)),
  ];
  return askToEdit(bench, { title: "Integrate this range", fields }, {});
}

/** @param {Bench} bench */
export function editButtons(bench) {
  const peak = bench.result.peaks[bench.peak];
  const following = bench.rows.includes(bench.peak + 1) && bench.result.peaks[bench.peak + 1];
  const [time, name] = [peak.retention_time_min, `peak ${bench.peak + 1}`];
  const split = () => {
    const intro = `It lasts from ${minutes(peak.start_min)} to ${minutes(peak.end_min)} min.`;
    const fields = [number("Drop line at (min)", "time_min", time)];
    askToEdit(bench, { title: `Split ${name}`, intro, fields }, { action: "split" });
  };
  const join = () => {
    // A little beyond both apexes, and short of any other.
    const start = (time + peak.start_min) / 2;
    const end = (following.retention_time_min + following.end_min) / 2;
    const margin = (following.retention_time_min - time) / 4;
    const range = { start_min: Math.max(start, time - margin), end_min: Math.min(end, following.retention_time_min + margin) };
    askToEdit(bench, { title: `Join ${name} to the next` }, { action: "join", ...range });
  };
  return h(
    "div.actions.changes",
    button("Limits…", () => askToSet(bench, peak)),
    button("Split…", split),
    following && button("Join next…", join),
    button("Delete…", () => askToEdit(bench, { title: `Delete ${name}` }, { action: "delete", time_min: time })),
  );
}
