// Who did what, and when.

import { gather } from "../api.js";
import { runAddress } from "../navigation.js";
import { button, h } from "../ui/dom.js";
import { setting, when } from "../ui/format.js";
import { field, filters, period, valuesOf } from "../ui/forms.js";
import { deferred, empty } from "../ui/states.js";
import { table } from "../ui/table.js";

const PAGE = 100;
const ABOUT_A_RUN = /^(run|result|review|file)\./;

const COLUMNS = [
  { title: "When", cell: (entry) => when(entry.at) },
  { title: "Who", cell: (entry) => entry.actor },
  { title: "Action", cell: (entry) => entry.action },
  {
    title: "Subject",
    cell: ({ action, subject }) =>
      ABOUT_A_RUN.test(action) && subject !== "store" ? h("a", { href: runAddress(subject) }, subject) : subject,
  },
  {
    title: "Details",
    wide: true,
    cell: ({ details }) => Object.keys(details).length > 0 && h("span.wrap", setting(details)),
  },
];

export function auditTrail() {
  let most = PAGE;
  const showUpTo = (count) => {
    most = count;
    entries.reload();
  };
  const fields = [
    [field("Who", "actor"), field("Action", "action", { placeholder: "review.confirm" }), field("Subject", "subject")],
    [field("From", "from", { type: "date" }), field("To", "to", { type: "date" })],
  ];
  const form = filters(fields, () => showUpTo(PAGE));
  const entries = deferred(async () => {
    const { from, to, ...wanted } = valuesOf(form);
    const { items, more } = await gather("/audit", { ...wanted, ...period(from, to) }, most);
    return [
      h(
        "div.card.flush",
        items.length
          ? table("Audit trail", COLUMNS, items)
          : empty("No entry matches", "Each filter takes a whole value."),
      ),
      more &&
        h(
          "div.foot",
          button("Show older entries", () => showUpTo(most + PAGE)),
        ),
    ];
  });
  return [form, entries];
}
