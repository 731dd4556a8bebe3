// Keys, for admins.

import { list, path, send, session } from "../api.js";
import { badge, button, card, h } from "../ui/dom.js";
import { capitalised, when } from "../ui/format.js";
import { ask, choice, field, period, tell } from "../ui/forms.js";
import { table } from "../ui/table.js";
import { nameField } from "./documents.js";

const ROLES = [
  ["analyst", "Analyst: all but keys"],
  ["reader", "Reader: sees all, changes nothing"],
  ["instrument", "Instrument: only sends runs"],
  ["admin", "Admin: everything"],
];

function askForKey(reload) {
  const submit = async ({ last_day: lastDay, ...values }) => {
    const { name, secret } = await send("POST", "/keys", { ...values, expires_at: period(null, lastDay).until });
    const hint = "Copy it now. It cannot be shown again.";
    tell(`The key of ${name}`, field("Key", "secret", { value: secret, readOnly: true, hint }))
      .querySelector("input")
      .select();
    await reload();
  };
  const fields = [
    nameField(null, "It signs this key's judgements, so give each person their own."),
    choice("Role", "role", ROLES),
    field("Instrument", "instrument", { hint: "For an instrument's key, if that has another name than the key." }),
    field("Last day", "last_day", { type: "date", hint: "Leave it empty for a key that does not expire." }),
  ];
  ask({ title: "A new key", fields, action: "Make the key", submit });
}

const expiry = ({ expires_at: end }) => (end && Date.parse(end) <= Date.now() ? badge(`Expired ${when(end)}`) : when(end));

export async function keys(reload) {
  const revoke = ({ name }) =>
    ask({
      title: `Revoke the key of ${name}?`,
      intro:
        name === session.user.name
          ? "This is your own key: you will be signed out."
          : "It stops working at once, and for good.",
      action: "Revoke",
      submit: () => send("DELETE", path`/keys/${name}`).then(reload),
    });
  const state = (key) =>
    key.revoked_at
      ? badge(`Revoked ${when(key.revoked_at)}`)
      : button("Revoke", () => revoke(key), ".small", { ariaLabel: `Revoke ${key.name}` });
  const columns = [
    { title: "Name", wide: true, cell: ({ name }) => h("span.strong", name) },
    { title: "Role", cell: ({ role, instrument }) => [capitalised(role), instrument && `: ${instrument}`] },
    { title: "Made", cell: (key) => when(key.created_at) },
    { title: "Expires", cell: expiry },
    { title: "Actions", cell: state },
  ];
  return card(
    "Keys",
    button("New key", () => askForKey(reload), ".primary"),
    table("Keys", columns, await list("/keys")),
  );
}
