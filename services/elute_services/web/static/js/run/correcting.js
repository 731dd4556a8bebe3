// Correct what a run is said to be, or void it; and the record of such changes.

import { ROLES } from "../runs/status.js";
import { amountsOf } from "../runs/upload-fields.js";
import { card, h } from "../ui/dom.js";
import { labelOf, localMoment, setting, when, zoneOf } from "../ui/format.js";
import { ask, choice, field, invalid, row } from "../ui/forms.js";
import { table } from "../ui/table.js";
import { reasonField } from "./judging.js";

/**
 * @typedef {object} Correctable The run on show.
 * @property {Record<string, any>} run As `GET /runs/{id}` gives it.
 * @property {(changes: object) => Promise<void>} correct Sends a correction, and draws the run again.
 */

/** @typedef {{ at: string, by: string, reason: string, name: string, before: unknown, after: unknown }} Change */

/** @param {Record<string, number>} amounts */
const amountLines = (amounts) =>
  Object.entries(amounts)
    .map(([name, amount]) => `${name} = ${amount}`)
    .join("\n") || null;

/** @param {Correctable} shown */
export function askToCorrect(shown) {
  const { run } = shown;
  const assumed = run.instrument_source === "header";
  // What was only assumed is left blank, so that to fill it in is to state it.
  /** @type {Record<string, string | null>} */
  const present = {
    sample: run.sample,
    role: run.role,
    instrument: assumed ? null : run.instrument,
    acquired_at: run.acquired_at_source === "receipt" ? null : localMoment(run.acquired_at),
    amounts: amountLines(run.amounts),
  };
  const fields = [
    row(
      field("Sample", "sample", { value: present.sample, required: true, maxLength: 200 }),
      choice("Role", "role", ROLES, { value: present.role }),
    ),
    row(
      field("Instrument", "instrument", {
        value: present.instrument,
        placeholder: assumed ? `The file says ${run.instrument}` : null,
      }),
      field("Acquired", "acquired_at", {
        type: "datetime-local",
        value: present.acquired_at,
        hint: `In this computer's time zone, ${zoneOf(run.acquired_at)}.`,
      }),
    ),
    field("Amounts", "amounts", { rows: 2, value: present.amounts, hint: "For a standard: Caffeine = 0.25, one a line." }),
    reasonField(),
  ];
  /** @param {Record<string, any>} values */
  const submit = ({ reason, ...values }) => {
    const changes = Object.fromEntries(Object.entries(values).filter(([name, value]) => value !== present[name]));
    if (!Object.keys(changes).length) throw invalid("Nothing has been changed.");
    if (changes.acquired_at) changes.acquired_at = new Date(changes.acquired_at).toISOString();
    if ("amounts" in changes) changes.amounts = amountsOf(changes.amounts ?? "");
    return shown.correct({ ...changes, reason });
  };
  const intro = "The old values are kept. Runs whose blank, ladder or method this changes are processed again.";
  ask({ title: "Correct this run", intro, fields, action: "Save the correction", submit });
}

/** @param {Correctable} shown */
export function askToVoid(shown) {
  const isVoid = shown.run.void;
  ask({
    title: isVoid ? "Put this run back in use" : "Void this run",
    intro: isVoid
      ? "It counts again in searches and tables, and as a blank, ladder or standard."
      : "It is kept, but left out of searches, tables and calibrations. Runs that took it as their blank or ladder are processed again.",
    fields: [reasonField(isVoid ? [] : ["Failed injection", "Wrong vial", "Sent by mistake"])],
    action: isVoid ? "Put it back" : "Void it",
    submit: (/** @type {{ reason: string }} */ { reason }) => shown.correct({ void: !isVoid, reason }),
  });
}

/** @param {"before" | "after"} side */
const valueCell = (side) => (/** @type {Change} */ change) =>
  h("span.wrap", change.name === "acquired_at" ? when(change[side]) : setting(change[side]));

/** @type {{ title: string, wide?: boolean, cell: (change: Change) => unknown }[]} */
const COLUMNS = [
  { title: "When", cell: ({ at }) => when(at) },
  { title: "Who", cell: ({ by }) => by },
  { title: "Field", cell: ({ name }) => labelOf(name) },
  { title: "Before", cell: valueCell("before") },
  { title: "After", cell: valueCell("after") },
  { title: "Why", wide: true, cell: ({ reason }) => h("span.wrap", reason) },
];

/** @param {Record<string, any>[]} corrections Oldest first. */
export function correctionsCard(corrections) {
  const changes = corrections.flatMap(({ before, after, ...about }) =>
    Object.keys(after).map((name) => ({ ...about, name, before: before[name], after: after[name] })),
  );
  return changes.length > 0 && card("Corrections", null, table("Corrections", COLUMNS, changes.reverse()));
}
