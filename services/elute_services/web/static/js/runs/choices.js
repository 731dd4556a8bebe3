// Fields whose options are things that the service holds.

import { list } from "../api.js";
import { choice, field } from "../ui/forms.js";
import { acquired } from "../ui/format.js";

const COMMON_PHASES = ["DB-5", "HP-5ms", "DB-1", "OV-101", "SE-30", "squalane"];

export const namesOf = async (route) => (await list(route)).map(({ name }) => name);

export const methodChoice = async (value, blank = "The instrument's default") =>
  choice("Method", "method", [["", blank], ...(await namesOf("/methods"))], { value });

export const instrumentChoice = async (value) =>
  choice("Instrument", "instrument", [["", "Any"], ...(await namesOf("/instruments"))], { value });

/** `role` is blank or ladder. */
export async function referenceChoice(label, role, value, unnamed = "The instrument's nearest, if any") {
  const runs = (await list("/runs", { role, void: false })).filter((run) => run.status !== "failed");
  const options = runs.map((run) => [run.id, `${run.sample} (${acquired(run)})`]);
  return choice(label, role, [["", unnamed], ...options], { value });
}

export const phaseField = (label, value, placeholder = "DB-5") =>
  field(label, "phase", { value, placeholder, suggestions: COMMON_PHASES });

export const indexFields = ({ index, dead_time, first_carbon } = {}) => [
  choice(
    "Index",
    "index",
    [
      ["", "The method's"],
      ["linear", "Linear (ramp)"],
      ["kovats", "Kováts (isothermal)"],
    ],
    { value: index },
  ),
  field("Dead time (min)", "dead_time", { type: "number", min: 0, value: dead_time }),
  field("Ladder's first carbon", "first_carbon", { type: "number", min: 1, max: 100, step: 1, value: first_carbon }),
];
