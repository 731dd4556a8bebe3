// Ask for a new version of one run, under other settings if need be.

import { KINDS } from "../kinds.js";
import { indexFields, methodChoice, phaseField, referenceChoice } from "../runs/choices.js";
import { counted } from "../ui/format.js";
import { ask, checkbox, row } from "../ui/forms.js";

export async function askToReprocess(shown) {
  const { instructions, kind } = shown.run;
  const { label, role } = KINDS[kind].reference;
  const set = instructions.windows.length;
  const fields = [
    row(await methodChoice(instructions.method), await referenceChoice(label, role, instructions[role])),
    KINDS[kind].takesNamedBlank && (await referenceChoice("Blank", "blank", instructions.blank, "None")),
    KINDS[kind].hasIndices && row(phaseField("Phase", instructions.phase, "The method's"), indexFields(instructions)),
    set > 0 && checkbox(`Keep the ${counted(set, "window")} set by analysts`, "keep", true),
  ];
  const submit = ({ keep, ...values }) => {
    const changes = Object.fromEntries(Object.entries(values).filter(([name, value]) => value !== instructions[name]));
    for (const named of ["blank", "ladder"]) if (changes[named]) changes[`${named}_sample`] = null;
    return shown.reprocess(keep === false ? { ...changes, windows: [] } : changes);
  };
  const intro = "This adds a version, with today's libraries. Earlier versions and all judgements are kept.";
  ask({ title: "Reprocess this run", intro, fields, action: "Reprocess", submit });
}
