// Libraries of retention indices and UV spectra.

import { formData, get, list, path, send } from "../api.js";
import { phaseField } from "../runs/choices.js";
import { button, card, h } from "../ui/dom.js";
import { counted, fixed, minutes } from "../ui/format.js";
import { ask, choice, field, row, tell } from "../ui/forms.js";
import { deferred, empty, notice, toast } from "../ui/states.js";
import { numberColumn, table, textColumn } from "../ui/table.js";
import { VERSION_COLUMNS, nameField, retireButton } from "./documents.js";

const ENTRY_COLUMNS = [
  { ...textColumn("Name", "name"), wide: true },
  textColumn("CAS", "cas"),
  numberColumn("Index", "retention_index", (index) => fixed(index, 1)),
  numberColumn("Predicted", "predicted_index", (index) => fixed(index, 0)),
  numberColumn("Time (min)", "retention_time_min", minutes),
  {
    title: "Spectrum",
    cell: ({ wavelengths_nm: nm, mass_spectrum: ions }) =>
      nm ? `${fixed(nm[0], 0)}–${fixed(nm.at(-1), 0)} nm` : ions && counted(ions.mz.length, "ion"),
  },
];
const MOST_ENTRIES = 5000;

const remarks = (title, lines) =>
  lines.length > 0 &&
  notice(
    "warn",
    h(
      "details",
      { open: lines.length < 6 },
      h("summary", title),
      h(
        "ul",
        lines.map((line) => h("li", line)),
      ),
    ),
  );

function showEntries(title, name, kind) {
  const load = async () => {
    const { entries, skipped, warnings } = await get(path`/libraries/${name}`, { kind, limit: MOST_ENTRIES });
    return [
      remarks(`${counted(skipped.length, "row was", "rows were")} skipped`, skipped),
      remarks(counted(warnings.length, "warning"), warnings),
      entries.length === MOST_ENTRIES && h("p.hint", `Only the first ${MOST_ENTRIES} entries are shown.`),
      entries.length ? table("Entries", ENTRY_COLUMNS, entries) : empty("It has no entries yet"),
    ];
  };
  tell(title, deferred(load)).classList.add("large");
}

function askForLibrary(reload) {
  const fields = [
    field("File", "file", {
      type: "file",
      required: true,
      hint: "Indices as CSV, TSV, xlsx or MSP; UV spectra as CSV or JCAMP-DX.",
    }),
    nameField(null, "The name of a library that exists gives it a new version."),
    row(phaseField("Phase", null, "From the file"), field("Source", "source")),
    h(
      "details",
      h("summary", "Reading options, for a file that leaves something open"),
      row(
        choice("Decimal mark", "decimal", [
          ["", "From the file"],
          [".", "Point"],
          [",", "Comma"],
        ]),
        field("Index column", "index_column"),
      ),
      row(field("Sheet", "signal"), field("Encoding", "encoding")),
    ),
  ];
  const submit = async ({ name, ...values }) => {
    const { version, summary } = await send("PUT", path`/libraries/${name}`, formData(values));
    toast(`Version ${version} of ${name} has ${counted(summary.entries, "entry", "entries")}.`);
    if (summary.skipped_rows || summary.warnings.length) showEntries(name, name);
    await reload();
  };
  ask({ title: "Add a library", fields, action: "Add", submit });
}

export async function libraries(reload) {
  const held = await list("/libraries");
  const columns = [
    { title: "Name", cell: ({ name }) => button(name, () => showEntries(name, name), ".link.strong") },
    { title: "Entries", number: true, cell: ({ summary }) => summary.entries },
    { title: "Skipped rows", number: true, cell: ({ summary }) => summary.skipped_rows },
    { title: "Phase", cell: ({ summary }) => summary.phase },
    { title: "Source", wide: true, cell: ({ summary }) => summary.source },
    ...VERSION_COLUMNS,
    { title: "Actions", cell: ({ name }) => retireButton("/libraries", name, reload) },
  ];
  const confirmed = (text, kind) => button(text, () => showEntries(`Confirmed ${text}`, "confirmed", kind));
  return [
    card(
      "Libraries",
      button("Add a library", () => askForLibrary(reload), ".primary.changes"),
      held.length
        ? table("Libraries", columns, held)
        : empty("No libraries yet", "Your own indices and spectra make identifications far surer."),
    ),
    card(
      "Confirmed by the lab",
      [confirmed("GC indices", "gc"), confirmed("UV spectra", "hplc")],
      h(
        "p.muted",
        "Every peak that an analyst confirms or names enters this library, and helps to identify the runs that follow.",
      ),
    ),
  ];
}
