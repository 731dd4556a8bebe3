// Which runs a pass or a schedule takes: as fields, and in words.

import { withoutBlanks } from "../api.js";
import { KIND_CHOICES, KINDS } from "../kinds.js";
import { instrumentChoice, methodChoice } from "../runs/choices.js";
import { ROLES, STATUSES } from "../runs/status.js";
import { counted, when } from "../ui/format.js";
import { checkbox, choice, field, period, row } from "../ui/forms.js";

const ANY = ["", "Any"];

export async function selectionFields({ filter = {}, stale_only: staleOnly = true, method } = {}, withDates = false) {
  return [
    row(
      field("Runs matching", "search", { value: filter.search }),
      choice("Kind", "kind", [ANY, ...KIND_CHOICES], { value: filter.kind }),
      choice("Role", "role", [ANY, ...ROLES], { value: filter.role }),
      choice("Status", "status", [ANY, ...STATUSES], { value: filter.status }),
    ),
    row(
      await instrumentChoice(filter.instrument),
      withDates && [field("From", "from", { type: "date" }), field("To", "to", { type: "date" })],
      await methodChoice(method, "Each run's own"),
    ),
    checkbox(
      "Only stale runs: those whose method, libraries, model or algorithm have changed",
      "stale_only",
      staleOnly,
    ),
  ];
}

/** Conditions of `before` that the form has no field for are kept. */
export function selectionOf({ search, kind, role, status, instrument, from, to, method, stale_only }, before = {}) {
  const filter = withoutBlanks({
    ...before,
    search,
    kind,
    role,
    status,
    instrument,
    ...withoutBlanks(period(from, to)),
  });
  return { filter, method, stale_only };
}

export function describeSelection({ filter, stale_only: staleOnly, method }) {
  const { ids, sample, search, instrument, kind, role, status, since, until } = filter;
  return [
    staleOnly ? "Stale" : "All",
    status,
    KINDS[kind]?.label,
    role ? `${role}s` : "runs",
    ids && `among ${counted(ids.length, "chosen run")}`,
    sample && `of the sample “${sample}”`,
    search && `matching “${search}”`,
    instrument && `of ${instrument}`,
    filter.method && `processed by ${filter.method}`,
    since && `from ${when(since)}`,
    until && `before ${when(until)}`,
    method && `→ method ${method}`,
  ]
    .filter(Boolean)
    .join(" ");
}
