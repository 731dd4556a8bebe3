// What the lists of libraries, methods and calibrations share.

import { path, send } from "../api.js";
import { button } from "../ui/dom.js";
import { when } from "../ui/format.js";
import { ask, field } from "../ui/forms.js";

export const VERSION_COLUMNS = [
  { title: "Version", number: true, cell: (info) => info.version },
  { title: "Saved", cell: (info) => `${when(info.created_at)}, ${info.created_by}` },
];

export const nameField = (value, hint) =>
  field("Name", "name", {
    required: true,
    value,
    readOnly: Boolean(value),
    pattern: String.raw`[\p{L}\p{N}_][\p{L}\p{N}_ .+\(\)\-]{0,99}`,
    title: "Letters, digits, spaces and . + ( ) -",
    hint,
  });

/** `route` is the collection's, such as /libraries. */
export function retireButton(route, name, onRetired) {
  const confirm = () =>
    ask({
      title: `Retire “${name}”?`,
      intro: "It leaves the list and default use. Its versions are kept, since results name them.",
      action: "Retire",
      submit: () => send("DELETE", route + path`/${name}`).then(onRetired),
    });
  return button("Retire", confirm, ".small.changes", { ariaLabel: `Retire ${name}` });
}
