// Passes over many runs: start one after a dry run, follow it, cancel it.

import { path, send } from "../api.js";
import { runAddress } from "../navigation.js";
import { badge, button, h, meter } from "../ui/dom.js";
import { counted, when } from "../ui/format.js";
import { ask, invalid, tell, valuesOf } from "../ui/forms.js";
import { attempt, deferred, notice } from "../ui/states.js";
import { describeSelection, selectionFields, selectionOf } from "./selection.js";

const STATES = { running: ["Running", "busy"], done: ["Done", "plain"], cancelled: ["Cancelled", "warn"] };

function showFailures({ failures }) {
  const lines = Object.entries(failures).map(([id, reason]) =>
    h("li", h("a", { href: runAddress(id) }, id), h("div", reason)),
  );
  tell("Runs that failed", h("ul.reviews", lines));
}

function outcome(pass) {
  const counts = [
    ["done", "new"],
    ["unchanged", "unchanged"],
    ["cancelled", "cancelled"],
  ].filter(([name]) => pass[name]);
  return [
    counts.map(([name, text]) => `${pass[name]} ${text}`).join(", "),
    pass.failed > 0 && [" ", button(`${pass.failed} failed`, () => showFailures(pass), ".link.bad")],
  ];
}

export function passColumns(refresh) {
  const cancel = (pass) => attempt(() => send("POST", path`/reprocessings/${pass.id}/cancel`).then(refresh));
  const progress = ({ total, done, unchanged, failed }) =>
    meter(total ? (done + unchanged + failed) / total : 1, `${done + unchanged + failed} of ${total}`);
  return [
    { title: "Started", cell: (pass) => when(pass.created_at) },
    { title: "By", cell: (pass) => (pass.schedule ? `Schedule “${pass.schedule}”` : pass.created_by) },
    { title: "Runs", wide: true, cell: (pass) => h("span.wrap", describeSelection(pass.selection)) },
    { title: "Progress", cell: progress },
    { title: "Results", cell: outcome },
    {
      title: "Status",
      cell: (pass) =>
        h("div.actions", badge(...STATES[pass.status]), pass.queued > 0 && button("Cancel", cancel(pass), ".small.changes")),
    },
  ];
}

export async function askForPass(refresh) {
  const fields = h("div.form", await selectionFields({}, true));
  const dryRun = () => send("POST", "/reprocessings", { ...selectionOf(valuesOf(fields)), dry_run: true });
  const preview = deferred(async () =>
    notice("info", `${counted((await dryRun()).total, "run")} would get a new version.`),
  );
  preview.ariaLive = "polite";
  fields.oninput = preview.reload;
  const submit = async (values) => {
    if (!(await dryRun()).total) throw invalid("No run matches, so there is nothing to do.");
    await send("POST", "/reprocessings", selectionOf(values));
    await refresh();
  };
  const intro = "Each run gets a new version, and keeps its old ones. An approved result stays current.";
  ask({ title: "Reprocess runs", intro, fields: [fields, preview], action: "Start", submit }).classList.add("large");
}
