// Passes that recur.

import { path, send } from "../api.js";
import { badge, button, h } from "../ui/dom.js";
import { when } from "../ui/format.js";
import { ask, checkbox, field, invalid, row } from "../ui/forms.js";
import { attempt } from "../ui/states.js";
import { describeSelection, selectionFields, selectionOf } from "./selection.js";

const DAYS = ["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

/** The commonest kinds in words, and any other as it stands. */
function describeCron(cron) {
  const [, minute, hour, day] = /^(\d\d?) (\d\d?) \* \* ([*0-7])$/.exec(cron) ?? [];
  if (!minute) return h("code", cron);
  return `Every ${DAYS[day] ?? "day"} at ${hour.padStart(2, "0")}:${minute.padStart(2, "0")}`;
}

/** With no `schedule`, a new one, whose name must not be among `taken`. */
export async function askForSchedule(refresh, schedule, taken = []) {
  const timezone = schedule?.timezone ?? Intl.DateTimeFormat().resolvedOptions().timeZone;
  const hint = "Minute, hour, day, month, weekday";
  const fields = [
    row(
      field("Name", "name", { required: true, value: schedule?.name, readOnly: Boolean(schedule) }),
      field("When (cron)", "cron", { required: true, value: schedule?.cron ?? "0 2 * * *", hint }),
      field("Time zone", "timezone", {
        required: true,
        value: timezone,
        suggestions: Intl.supportedValuesOf("timeZone"),
      }),
    ),
    await selectionFields(schedule?.selection),
    checkbox("Enabled", "enabled", schedule?.enabled ?? true),
  ];
  const submit = async ({ name, cron, timezone, enabled, ...values }) => {
    if (taken.includes(name)) throw invalid(`There is a schedule “${name}” already. Edit it, or choose another name.`);
    await send("PUT", path`/schedules/${name}`, {
      cron,
      timezone,
      enabled,
      ...selectionOf(values, schedule?.selection.filter),
    });
    await refresh();
  };
  ask({ title: schedule ? "Edit the schedule" : "A new schedule", fields, action: "Save", submit }).classList.add(
    "large",
  );
}

export function scheduleColumns(refresh) {
  const remove = ({ name }) =>
    ask({
      title: `Delete “${name}”?`,
      intro: "Its past passes stay on record.",
      action: "Delete",
      submit: () => send("DELETE", path`/schedules/${name}`).then(refresh),
    });
  const controls = (schedule) =>
    h(
      "div.actions.changes",
      button(
        "Edit",
        attempt(() => askForSchedule(refresh, schedule)),
        ".small",
      ),
      button("Delete", () => remove(schedule), ".small"),
    );
  return [
    { title: "Name", cell: ({ name }) => h("span.strong", name) },
    { title: "When", cell: ({ cron, timezone }) => [describeCron(cron), h("span.muted", ` ${timezone}`)] },
    {
      title: "Runs",
      wide: true,
      cell: ({ selection, reason }) => [
        h("span.wrap", describeSelection(selection)),
        reason && h("div.reason", { title: reason }, reason),
      ],
    },
    { title: "Last", cell: (schedule) => when(schedule.last_at) || h("span.muted", "Never") },
    { title: "Next", cell: (schedule) => (schedule.enabled ? when(schedule.next_at) : badge("Paused")) },
    { title: "Actions", cell: controls },
  ];
}
