// The page of passes and schedules.

import { list } from "../api.js";
import { button, card, fill, h, page } from "../ui/dom.js";
import { poll, whenChanged } from "../ui/polling.js";
import { attempt, empty, loading, notice } from "../ui/states.js";
import { Table } from "../ui/table.js";
import { askForPass, passColumns } from "./passes.js";
import { askForSchedule, scheduleColumns } from "./schedules.js";

const MOST_PASSES = 30;

function liveTable(label, columns, whenEmpty) {
  const [table, element] = [new Table(label, columns), h("div", loading())];
  const show = whenChanged((rows) => {
    table.show(rows);
    if (!rows.length || !table.element.isConnected) fill(element, rows.length ? table.element : whenEmpty);
  });
  return { element, table, show };
}

export function reprocessingView({ signal }) {
  const outage = h("div");
  const load = async () => {
    const [recent, planned] = await Promise.all([
      list("/reprocessings", { limit: MOST_PASSES }, signal),
      list("/schedules", {}, signal),
    ]);
    fill(outage);
    passes.show(recent);
    schedules.show(planned);
    return recent.some((pass) => pass.status === "running");
  };
  const refresh = poll(signal, load, (error) => fill(outage, notice("bad", error.message)));
  const passes = liveTable(
    "Passes",
    passColumns(refresh),
    empty("No passes yet", "After changing a library or a method, bring the stale runs up to date."),
  );
  const schedules = liveTable(
    "Schedules",
    scheduleColumns(refresh),
    empty("No schedules", "A nightly pass over stale runs keeps every result up to date."),
  );
  const addSchedule = () =>
    askForSchedule(
      refresh,
      null,
      schedules.table.rows.map(({ name }) => name),
    );
  return page(
    "Reprocessing",
    button(
      "Reprocess runs",
      attempt(() => askForPass(refresh)),
      ".primary.changes",
    ),
    outage,
    card("Schedules", button("New schedule", attempt(addSchedule), ".changes"), schedules.element),
    card("Recent passes", null, passes.element),
  );
}
