// An analyst's judgements: the dialogs that record them, and how they read afterwards.

import { h } from "../ui/dom.js";
import { minutes, when } from "../ui/format.js";
import { ask, field, tell } from "../ui/forms.js";
import { notice, toast } from "../ui/states.js";

const PAST = {
  confirm: "Confirmed",
  reject: "Rejected",
  name: "Named",
  clear: "Cleared the judgements",
  approve: "Approved",
  withdraw: "Withdrew the approval",
};
const LEARNS = "It stays through reprocessing, and enters the lab's library for the runs to come.";
export const SURE = ["Matches an authentic standard", "Spectrum and retention agree with the library"];

export const reasonField = (suggestions) =>
  field("Reason", "reason", {
    required: true,
    maxLength: 2000,
    suggestions,
    hint: "Recorded with your name and the time.",
  });

export const describeReview = ({ action, name }) => [PAST[action], name].filter(Boolean).join(" ");

export const reviewLines = (reviews) =>
  h(
    "ul.reviews",
    reviews
      .toReversed()
      .map((review) =>
        h(
          "li",
          h("strong", describeReview(review)),
          h("span.muted", ` · ${review.by}, ${when(review.at)}`),
          h("div", review.reason),
          review.warnings.map((warning) => notice("warn", warning)),
        ),
      ),
  );

/** A warning must be read, so it waits in a dialog, which opens once the one that asked has closed. */
export function tellOf(done, warnings) {
  toast(done);
  const notices = warnings.map((warning) => notice("warn", warning));
  if (notices.length) setTimeout(() => tell("Recorded, but check this", notices));
}

/** `action` is confirm, reject, name or clear; `name` is the candidate's. */
export function askToJudge(shown, peak, action, name) {
  const { retention_time_min: time } = (shown.result.components ?? shown.result.peaks)[peak];
  const place = `Peak ${peak + 1}, at ${minutes(time)} min.`;
  const dialogs = {
    confirm: { title: `Confirm ${name}`, intro: `${place} ${LEARNS}`, action: "Confirm", fields: [reasonField(SURE)] },
    reject: {
      title: `Reject ${name}`,
      intro: `${place} Searches will no longer find it here.`,
      action: "Reject",
      fields: [reasonField(["Its spectrum does not match", "Its standard elutes elsewhere"])],
    },
    name: {
      title: "Name this peak",
      intro: `${place} ${LEARNS}`,
      action: "Save the name",
      fields: [
        field("Name", "name", { required: true, maxLength: 200 }),
        field("Structure", "smiles", {
          hint: "SMILES or InChI. Leave it empty for a common name or an unknown structure.",
        }),
        reasonField(SURE),
      ],
    },
    clear: {
      title: "Clear the judgements",
      intro: `${place} Its candidates stand as they were computed. The record of what was judged is kept.`,
      action: "Clear",
      fields: [reasonField()],
    },
  };
  const submit = async (values) => {
    const warnings = await shown.review("reviews", { action, peak, name, ...values });
    tellOf(`${describeReview({ action, name, ...values })}.`, warnings);
  };
  return ask({ ...dialogs[action], submit });
}
