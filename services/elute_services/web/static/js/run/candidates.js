// A peak's ranked candidates, with the buttons that judge them.

import { trendAddress } from "../navigation.js";
import { badge, button, h, meter } from "../ui/dom.js";
import { chance } from "../ui/format.js";
import { flagBadges } from "./flags.js";
import { askToJudge, reviewLines } from "./judging.js";
import { structure } from "./structure.js";

const LIKELY = 0.5;
const WORTH_NAMING = 0.01;

export const isConfirmed = (candidate) => Boolean(candidate?.flags.includes("confirmed"));
const isRejected = (candidate) => candidate.flags.includes("rejected");
export const bestOf = (peak) => peak.candidates.find((candidate) => !isRejected(candidate));

/** The name that a peak has earned: one that is more probable than not. */
export const nameOf = (peak) => (bestOf(peak)?.probability > LIKELY ? bestOf(peak).name : null);

export const certainty = (probability, confirmed) =>
  confirmed ? badge("✓ Confirmed", "good") : probability != null && meter(probability, chance(probability));

/** A table's columns for each peak's best candidate. A doubtful one is set apart by a question mark. */
export function identityColumns(peakOf) {
  const listed = (row) => {
    const best = bestOf(peakOf(row));
    return best?.probability >= WORTH_NAMING ? best : null;
  };
  const name = (best) => {
    if (!best) return h("span.muted", "Unknown");
    const likely = best.probability > LIKELY;
    return h(likely ? "span.strong" : "span.muted", { title: best.name }, best.name, !likely && "?");
  };
  return [
    { title: "Compound", wide: true, cell: (row) => name(listed(row)), sort: (row) => listed(row)?.name },
    {
      title: "Probability",
      cell: (row) => certainty(listed(row)?.probability, isConfirmed(listed(row))),
      sort: (row) => listed(row)?.probability,
    },
  ];
}

const subscripted = (formula) =>
  formula.split(/(?<=[A-Za-z)])(\d+)/).map((part, at) => (at % 2 ? h("sub", part) : part));

function candidateItem(candidate, evidence, judge) {
  const { name, smiles, formula, cas, flags } = candidate;
  const [confirmed, rejected] = [isConfirmed(candidate), isRejected(candidate)];
  const action = (text, kind) =>
    button(text, (event) => judge(event, kind, name), ".small.changes", { ariaLabel: `${text} ${name}` });
  return h(
    `li.candidate${confirmed ? ".confirmed" : rejected ? ".rejected" : ""}`,
    h(
      "div.between",
      h("a.strong", { href: trendAddress(name), title: "Its trend over all runs" }, name),
      rejected ? badge("✕ Rejected", "bad") : certainty(candidate.probability, confirmed),
    ),
    h("div.evidence", smiles && structure(smiles), h("div", evidence(candidate))),
    flagBadges(flags.filter((flag) => !["confirmed", "rejected", "ms_hit"].includes(flag))),
    h(
      "div.between",
      h("span.hint", formula && subscripted(formula), formula && cas && " · ", cas),
      h("div.actions", !confirmed && action("Confirm", "confirm"), !rejected && action("Reject", "reject")),
    ),
  );
}

/** `evidence(candidate)` gives what speaks for each, and `whenNone` what to say if there is none. */
export function candidateList(shown, position, evidence, whenNone) {
  const peak = (shown.result.components ?? shown.result.peaks)[position];
  const reviews = shown.reviews.filter((review) => review.peak === position);
  const judged = peak.candidates.some((candidate) => isConfirmed(candidate) || isRejected(candidate));
  const unknown = Math.max(0, 1 - peak.candidates.reduce((sum, candidate) => sum + candidate.probability, 0));
  const judge = ({ currentTarget }, action, name) => {
    // The button is gone once the list is drawn again, so the keyboard goes back to the table.
    const workbench = currentTarget.closest(".workbench");
    const refocus = () => currentTarget.isConnected || workbench.querySelector("tr[aria-selected=true]")?.focus();
    askToJudge(shown, position, action, name).addEventListener("close", refocus);
  };
  return [
    h(
      "div.between.section",
      h("h3", "Candidates"),
      h(
        "div.actions",
        judged && button("Clear", (event) => judge(event, "clear"), ".small.changes"),
        button("Name it", (event) => judge(event, "name"), ".small.changes"),
      ),
    ),
    peak.candidates.length
      ? h(
          "ol.candidates",
          peak.candidates.map((candidate) => candidateItem(candidate, evidence, judge)),
          !isConfirmed(peak.candidates[0]) &&
            h("li.candidate.between", h("span.muted", "None of these"), certainty(unknown)),
        )
      : h("p.muted", whenNone),
    reviews.length > 0 && [h("h3.section", "Judgements"), reviewLines(reviews)],
  ];
}
