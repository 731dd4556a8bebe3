// Methods, and each instrument's default. The editor is made from the API's own description of a method.

import { get, list, path, send, withoutBlanks } from "../api.js";
import { button, card, h } from "../ui/dom.js";
import { labelOf, setting, words } from "../ui/format.js";
import { ask, choice, field, invalid } from "../ui/forms.js";
import { attempt, empty, explain, toast } from "../ui/states.js";
import { table } from "../ui/table.js";
import { VERSION_COLUMNS, nameField, retireButton } from "./documents.js";

const SECTIONS = { hplc: ["HPLC", "HplcMethod"], gc: ["GC", "GcMethod"] };

/** [section, name, schema] for each setting that one field can hold. */
async function readSettings() {
  const response = await fetch("openapi.json").catch(() => null);
  if (!response?.ok) throw invalid("The service's description of a method cannot be loaded. Try again.");
  const { schemas } = (await response.json()).components;
  return Object.entries(SECTIONS).flatMap(([section, [, model]]) =>
    Object.entries((schemas[model] ?? schemas[`${model}-Input`]).properties)
      .map(([name, schema]) => [section, name, { ...schema, ...schema.anyOf?.[0] }])
      .filter(([, , { type }]) => type && type !== "array" && type !== "object"),
  );
}

/** It is left blank where the method keeps the default, so that it follows elute's defaults as they improve. */
function settingField([section, name, schema], method) {
  const [label, id, hint] = [
    labelOf(name),
    `${section}.${name}`,
    schema.description?.replaceAll(/`(.*?)`/g, "“$1”").replace(/\bNull\b/, "The default"),
  ];
  const given = method[section]?.[name];
  const value = given === (schema.default ?? null) ? null : given;
  const usual = schema.default == null ? "Default" : `Default: ${setting(schema.default)}`;
  const options =
    schema.type === "boolean"
      ? [
          ["true", "yes"],
          ["false", "no"],
        ]
      : schema.enum?.map((option) => [option, words(option)]);
  if (options) return choice(label, id, [["", usual], ...options], { value, hint });
  return field(label, id, { type: schema.type === "string" ? "text" : "number", value, placeholder: usual, hint });
}

async function askForMethod(reload, name) {
  const [settings, method] = await Promise.all([readSettings(), name ? get(path`/methods/${name}`) : {}]);
  const hint = "Names with commas between. Empty means all, with the lab's confirmations.";
  const fields = [
    h(
      "div.grid",
      nameField(name),
      field("Libraries", "libraries", {
        value: method.libraries?.join(", "),
        placeholder: method.libraries ? "None" : "All",
        hint,
      }),
    ),
    Object.entries(SECTIONS).map(([section, [title]]) =>
      h(
        "fieldset",
        h("legend", title),
        h(
          "div.grid",
          settings.filter(([own]) => own === section).map((one) => settingField(one, method)),
        ),
      ),
    ),
  ];
  const submit = async (values) => {
    const body = { hplc: { ...method.hplc }, gc: { ...method.gc } };
    for (const [section, own, { type }] of settings) {
      const value = values[`${section}.${own}`];
      body[section][own] = type === "boolean" && value !== null ? value === "true" : value;
    }
    const libraries =
      values.libraries
        ?.split(",")
        .map((one) => one.trim())
        .filter(Boolean) ?? (method.libraries?.length === 0 ? [] : null);
    const saved = await send("PUT", path`/methods/${values.name}`, {
      hplc: withoutBlanks(body.hplc),
      gc: withoutBlanks(body.gc),
      libraries,
    });
    toast(`${saved.name} is at version ${saved.version}.`);
    await reload();
  };
  ask({ title: name ? "Edit the method" : "A new method", fields, action: "Save", submit }).classList.add("large");
}

function defaultChoice(instrument, names, reload) {
  const onchange = async ({ target }) => {
    try {
      await send("PUT", path`/instruments/${instrument.name}`, { method: target.value || null });
      toast(`Saved the default of ${instrument.name}.`);
    } catch (error) {
      toast(explain(error), "bad");
      reload();
    }
  };
  const options = [...new Set([...names, instrument.method].filter(Boolean))].map((value) =>
    h("option", { value }, value),
  );
  const properties = { ariaLabel: `Default method of ${instrument.name}`, value: instrument.method ?? "", onchange };
  return h("select", properties, h("option", { value: "" }, "elute's default"), options);
}

export async function methods(reload) {
  const [held, instruments] = await Promise.all([list("/methods"), list("/instruments")]);
  const edit = (name) => attempt(() => askForMethod(reload, name));
  const columns = [
    { title: "Name", cell: ({ name }) => button(name, edit(name), ".link.strong") },
    {
      title: "Differs from the default in",
      wide: true,
      cell: ({ summary }) => h("span.wrap", setting({ ...summary.hplc, ...summary.gc, libraries: summary.libraries })),
    },
    ...VERSION_COLUMNS,
    { title: "Actions", cell: ({ name }) => retireButton("/methods", name, reload) },
  ];
  const instrumentColumns = [
    { title: "Instrument", cell: ({ name }) => name },
    {
      title: "Default method",
      wide: true,
      cell: (instrument) =>
        defaultChoice(
          instrument,
          held.map(({ name }) => name),
          reload,
        ),
    },
  ];
  return [
    card(
      "Methods",
      button("New method", edit(), ".primary.changes"),
      held.length
        ? table("Methods", columns, held)
        : empty("No methods yet", "None is needed: the default takes its thresholds from each run."),
    ),
    instruments.length > 0 && card("Instruments", null, table("Instruments", instrumentColumns, instruments)),
  ];
}
