// Set a window's bounds or its number of components, which makes a new version of the result.

import { button } from "../ui/dom.js";
import { choice, field, form, invalid, row, valuesOf } from "../ui/forms.js";
import { attempt } from "../ui/states.js";

const MOST_COMPONENTS = 20;
const COUNTS = [["", "Automatic"], ...Array.from({ length: MOST_COMPONENTS + 1 }, (_, count) => count)];

const middle = (window) => (window.start_min + window.end_min) / 2;
const holds = (window, time) => window.start_min <= time && time <= window.end_min;
const overlap = (a, b) => a.start_min < b.end_min && b.start_min < a.end_min;

/** The windows that analysts have set, as the run's newest version has them. */
const setBefore = (bench) => bench.shown.run.instructions.windows;

export function windowForm(bench, window) {
  const own = window.marked ? null : setBefore(bench).find((other) => holds(other, middle(window)));
  const others = () => setBefore(bench).filter((other) => !own || !overlap(other, own));
  const from = own ?? window;
  const rounded = (name) => Number(from[name].toFixed(3));
  // A bound that was not touched keeps every digit: rounded, it could reach into the next window, and replace it.
  const bounds = (values) =>
    Object.fromEntries(
      ["start_min", "end_min"].map((name) => [name, values[name] === rounded(name) ? from[name] : values[name]]),
    );

  const submit = (values) => {
    const wanted = { ...bounds(values), rank: values.rank === null ? null : Number(values.rank) };
    const [first, last] = bench.viewport.whole;
    if (wanted.end_min <= wanted.start_min) throw invalid("The window must end after it starts.");
    if (!overlap(wanted, { start_min: first, end_min: last })) throw invalid("The window lies outside the run.");
    const windows = [...others().filter((other) => !overlap(other, wanted)), wanted].sort(
      (a, b) => a.start_min - b.start_min,
    );
    return bench.shown.reprocess({ windows }, { at: middle(wanted).toFixed(4), pane: "Window" });
  };
  const release = () => bench.shown.reprocess({ windows: others() }, { at: middle(window).toFixed(4), pane: "Window" });
  const bound = (label, name) => field(label, name, { type: "number", required: true, value: rounded(name) });
  const element = form({
    fields: [
      row(
        bound("Start (min)", "start_min"),
        bound("End (min)", "end_min"),
        choice("Components", "rank", COUNTS, { value: own?.rank }),
      ),
    ],
    buttons: [
      own && button("Back to automatic", attempt(release)),
      window.marked && button("Cancel", () => bench.selectWindow(bench.window)),
    ],
    action: "Resolve again",
    submit,
  });
  element.classList.add("window-form", "changes");
  element.oninput = () => {
    const draft = { ...bounds(valuesOf(element)), marked: window.marked };
    if (draft.start_min !== null && draft.end_min > draft.start_min) bench.showDraft(draft);
  };
  return element;
}
