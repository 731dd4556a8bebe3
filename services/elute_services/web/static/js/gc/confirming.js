// Confirm all of a run's confident peaks at once.

import { bestOf, isConfirmed } from "../run/candidates.js";
import { isDoubtful } from "../run/flags.js";
import { SURE, reasonField, tellOf } from "../run/judging.js";
import { button, h } from "../ui/dom.js";
import { chance, counted, minutes } from "../ui/format.js";
import { ask, checkbox, invalid } from "../ui/forms.js";

/**
 * @typedef {object} Bench
 * @property {any} shown The run on show.
 * @property {Record<string, any>} result
 * @property {number[]} rows The positions of the peaks of the signal on show.
 * @property {(type: string, listener: () => void) => void} addEventListener
 */

const CONFIDENT = 0.8; // As in elute.identify.ranking.

/** @param {Bench} bench */
const confidentRows = ({ rows, result }) =>
  rows.filter((row) => {
    const best = bestOf(result.peaks[row]);
    return best?.probability >= CONFIDENT && !isConfirmed(best);
  });

/** @param {Bench} bench */
function askToConfirm(bench) {
  const { peaks } = bench.result;
  const rows = confidentRows(bench);
  const names = new Map(rows.map((row) => [row, bestOf(peaks[row]).name]));
  const boxes = rows.map((row) => {
    const { probability, flags } = bestOf(peaks[row]);
    const doubtful = isDoubtful([...peaks[row].flags, ...flags.filter((/** @type {string} */ flag) => flag !== "ms_hit")]);
    const text = `${row + 1}. ${names.get(row)}, ${minutes(peaks[row].retention_time_min)} min, ${chance(probability)}`;
    return checkbox(doubtful ? `${text} (flagged)` : text, `peak-${row}`, !doubtful);
  });
  /** @param {Record<string, any>} values */
  const submit = async ({ reason, ...chosen }) => {
    // After a refusal halfway, a second try sends only those that are left.
    const wanted = confidentRows(bench).filter((row) => chosen[`peak-${row}`]);
    if (!wanted.length) throw invalid("Tick at least one peak.");
    const bodies = wanted.map((peak) => ({ action: "confirm", peak, name: names.get(peak), reason }));
    tellOf(`Confirmed ${counted(wanted.length, "peak")}.`, await bench.shown.review("reviews", ...bodies));
  };
  ask({
    title: "Confirm the confident peaks",
    intro: `Each has a probability of ${chance(CONFIDENT)} or more, so some may still be wrong. They enter the lab's library.`,
    fields: [h("div.choices", boxes), reasonField(SURE)],
    action: "Confirm",
    submit,
  });
}

/** @param {Bench} bench */
export function confirmButton(bench) {
  const element = button("", () => askToConfirm(bench), ".small.changes");
  const count = () => {
    const { length } = confidentRows(bench);
    element.textContent = `Confirm ${counted(length, "confident peak")}`;
    element.hidden = !length;
  };
  bench.addEventListener("select", count);
  count();
  return element;
}
