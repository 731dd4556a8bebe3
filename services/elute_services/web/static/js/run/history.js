// A run's versions, the differences between any two, and the record of judgements.

import { get, list } from "../api.js";
import { KINDS } from "../kinds.js";
import { runAddress } from "../navigation.js";
import { badge, card, h } from "../ui/dom.js";
import { capitalised, counted, fixed, labelOf, minutes, setting, signed, significant, when } from "../ui/format.js";
import { choice, valuesOf } from "../ui/forms.js";
import { deferred, empty } from "../ui/states.js";
import { table } from "../ui/table.js";
import { correctionsCard } from "./correcting.js";
import { describeReview } from "./judging.js";

const CHANGES = { added: ["+ Added", "good"], removed: ["− Removed", "bad"], changed: ["Changed", "warn"] };

const versionColumns = (run) => [
  {
    title: "Version",
    cell: ({ version, current, approved }) => [
      h("a.strong", { href: runAddress(run.id, { version: current ? null : version }) }, `Version ${version}`),
      " ",
      current && badge(approved && !run.approval_outdated ? "✓ Approved" : "Current", "good"),
    ],
  },
  { title: "Made", cell: (info) => when(info.created_at) },
  { title: "By", cell: (info) => info.requested_by },
  { title: "Why", cell: (info) => capitalised(info.cause ?? "") },
  { title: "Method", cell: (info) => info.basis.method ?? "Default" },
  { title: "Libraries", wide: true, cell: (info) => info.basis.libraries.join(", ") },
  { title: "Peaks", number: true, cell: (info) => info.peaks },
];

const REVIEW_COLUMNS = [
  { title: "When", cell: (review) => when(review.at) },
  { title: "Who", cell: (review) => review.by },
  { title: "What", cell: describeReview },
  { title: "Time (min)", number: true, cell: (review) => minutes(review.retention_time_min) },
  { title: "Version", number: true, cell: (review) => review.version },
  { title: "Why", wide: true, cell: (review) => h("span.wrap", review.reason) },
];

/** A column that shows "before → after" where the two differ. */
const changeColumn = (title, name, format, number = true) => ({
  title,
  number,
  cell: ({ before, after }) => {
    const [old, now] = [before, after].map((peak) => peak && (format(peak[name]) || "none"));
    return old && now && old !== now ? [h("span.muted", old), " → ", now] : format((after ?? before)[name]);
  },
});

function describeDifference({ settings, peaks }, kind) {
  const changed = peaks.filter((peak) => peak.change !== "same");
  const settingColumns = [
    { title: "Setting", cell: ([name]) => labelOf(name.replace(/^\w+\./, "")) },
    { title: "Before", cell: ([, [before]]) => h("span.wrap", setting(before)) },
    { title: "After", cell: ([, [, after]]) => h("span.wrap", setting(after)) },
  ];
  const peakColumns = [
    { title: "Peak", cell: ({ change }) => badge(...CHANGES[change]) },
    changeColumn("Time (min)", "retention_time_min", minutes),
    KINDS[kind].hasIndices && changeColumn("Index", "retention_index", (index) => fixed(index, 1)),
    changeColumn("Area", "area", (area) => significant(area, 5)),
    { title: "Area change (%)", number: true, cell: (peak) => signed(peak.area_change_percent, 2) },
    changeColumn("Best candidate", "name", (name) => name, false),
  ];
  return [
    Object.keys(settings).length
      ? table("Settings that differ", settingColumns, Object.entries(settings))
      : h("p.muted", "Their inputs and settings are the same."),
    changed.length > 0 && table("Peaks that differ", peakColumns, changed),
    h("p.muted", `${counted(peaks.length - changed.length, "peak is", "peaks are")} unchanged.`),
  ];
}

function differences(shown, versions) {
  const options = versions.map(({ version }) => [version, `Version ${version}`]);
  const after = Math.max(shown.version, 2);
  const pair = h(
    "div.inline",
    { onchange: () => body.reload() },
    choice("From", "before", options, { value: after - 1 }),
    choice("To", "after", options, { value: after }),
  );
  const body = deferred(async () =>
    describeDifference(await get(`${shown.route}/difference`, valuesOf(pair)), shown.run.kind),
  );
  return card("Differences", pair, body);
}

export async function versionHistory(shown) {
  const versions = await list(`${shown.route}/versions`);
  const corrections = correctionsCard(await list(`${shown.route}/corrections`));
  if (!versions.length) return [h("div.card", empty("There is no result yet")), corrections];
  const reviews = shown.reviews.toReversed();
  return [
    card("Versions", null, table("Versions", versionColumns(shown.run), versions)),
    versions.length > 1 && differences(shown, versions),
    card(
      "Judgements and approvals",
      null,
      reviews.length ? table("Judgements", REVIEW_COLUMNS, reviews) : h("p.muted", "There are none yet."),
    ),
    corrections,
  ];
}
