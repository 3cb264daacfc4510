// Users, PINs, OPC UA clients and tokens.
import { newPasswordFields, repeated, secretInput } from "../account.js";
import { get, path, send } from "../api.js";
import { fill, h } from "../dom.js";
import { badge, button, card, dialog, field, fileButton, heading, select, table, toast } from "../widgets.js";
import { capital, dateTime } from "../words.js";

const ROLES = [
  ["viewer", "Viewer: sees terminals and the journal"],
  ["operator", "Operator: also operates and writes tags"],
  ["admin", "Admin: also publishes and manages access"],
];
const STAND_IN = ["stand-in", "Stand-in: only presses, on the terminals chosen"];
const roleField = (value, roles = ROLES) => field("Role", select(roles, { name: "role", value }));
const nameField = () => field("Name", h("input", { name: "name", required: true, autocomplete: "off", autocapitalize: "none" }));

export async function access({ root }) {
  const sections = [["/users", users], ["/pins", pins], ["/certificates", certificates], ["/tokens", tokens]];
  const places = sections.map(() => h("div"));
  fill(root, heading("Access", "Who may use the console, OPC UA and protected pages"), places);
  await Promise.all(
    sections.map(([route, build], index) => {
      const load = async () => fill(places[index], build(await get(route), ask, load));
      /** A button that opens a dialog, and reloads its section afterwards. */
      const ask = (text, options, style = ".quiet") => button(text, async () => (await dialog(await options())) && load(), style);
      return load();
    }),
  );
}

const removal = (verb, subject, consequence, route) => () => ({
  title: `${verb} ${subject}?`,
  content: h("p", consequence),
  verb,
  action: () => send("DELETE", route),
});

/** `rights()` gives the role and the terminals that are chosen. */
function rightsFields(user, terminals) {
  const role = roleField(user.role, [...ROLES, STAND_IN]);
  const boxes = terminals.map(({ name }) => h("input", { type: "checkbox", value: name, checked: user.terminals?.includes(name) ?? false }));
  const choices = h("fieldset.terminal-choices", h("legend", "Terminals"), boxes.map((box) => h("label.check", box, box.value)));
  (role.control.onchange = () => (choices.hidden = role.control.value !== STAND_IN[0]))();
  const chosen = () => boxes.filter((box) => box.checked && !choices.hidden).map((box) => box.value);
  return { fields: [role, choices], rights: () => ({ role: role.control.value, terminals: chosen() }) };
}

function users(all, ask) {
  async function add() {
    const { fields, rights } = rightsFields({ role: "viewer" }, await get("/terminals"));
    return {
      title: "Add a user",
      content: [nameField(), fields, newPasswordFields()],
      verb: "Add",
      action: ({ name, password, again }) => send("POST", "/users", { name, ...rights(), password: repeated(password, again) }),
    };
  }
  const actions = (user) => {
    const { name } = user;
    const route = path`/users/${name}`;
    return [
      ask("Role", async () => {
        const { fields, rights } = rightsFields(user, await get("/terminals"));
        return { title: `Role of ${name}`, content: fields, verb: "Change", action: () => send("PATCH", route, rights()) };
      }),
      ask("Password", () => ({
        title: `Password of ${name}`,
        content: newPasswordFields(),
        verb: "Change",
        action: ({ password, again }) => send("PATCH", route, { password: repeated(password, again) }),
      })),
      ask("Remove", removal("Remove", name, "Their logins here and over OPC UA end at once.", route)),
    ];
  };
  const columns = [["Name", (user) => h("b", user.name)], ["Role", (user) => [capital(user.role), user.terminals && ` for ${user.terminals.join(", ")}`]], ["", actions, ".actions"]];
  return card("Users", "The same logins serve the console and OPC UA", ask("Add user", add, ""), table(columns, all, "There are no users yet."));
}

function pins(all, ask) {
  const digits = (name) => secretInput(name, { inputMode: "numeric", pattern: "[0-9]{4,12}" });
  const set = (known) => () => ({
    title: known ? `Set the PIN ${known}` : "Add a PIN",
    content: [!known && nameField(), field("PIN, 4 to 12 digits", digits("digits")), field("The same again", digits("again"))],
    verb: "Set",
    action: (form) => send("PUT", path`/pins/${known ?? form.name}`, { digits: repeated(form.digits, form.again) }),
  });
  const actions = ({ name, is_set }) => [
    ask(is_set ? "Change" : "Set", set(name)),
    is_set && ask("Remove", removal("Remove", `the PIN ${name}`, "Whatever asks for it stays locked.", path`/pins/${name}`)),
  ];
  const columns = [
    ["Name", (pin) => h("b", pin.name)],
    ["State", (pin) => (pin.is_set ? badge("Set") : badge("Not set, so nobody gets past it", "warn"))],
    ["Asked for by", (pin) => pin.used_by.join(", ") || h("span.muted", "Nothing")],
    ["", actions, ".actions"],
  ];
  return card("PINs", "Operators type them at a terminal, to open a page or press a button", ask("Add PIN", set(null), ""), table(columns, all, "No page or key asks for a PIN."));
}

function certificates(all, ask, load) {
  async function upload(file) {
    const added = await send("POST", "/certificates", await file.arrayBuffer());
    toast(`Trusted ${added.subject}`);
    await load();
  }
  const actions = ({ thumbprint, state, subject, defect }) => [
    state === "rejected" && !defect && ask("Trust", () => ({
      title: `Trust ${subject}?`,
      content: [h("p", "Anyone can choose that name. Check that the client shows this thumbprint:"), h("pre.command", thumbprint)],
      verb: "Trust",
      action: () => send("POST", `/certificates/${thumbprint}/trust`),
    })),
    ask("Remove", removal("Remove", subject, "Where encryption is required, its sessions end.", `/certificates/${thumbprint}`)),
  ];
  const columns = [
    ["Client", (client) => [h("b", client.subject), h(".mono.muted", client.thumbprint)], ".wrap"],
    ["State", (client) => [client.state === "trusted" ? badge("Trusted") : badge("Turned away", "warn"), client.defect && h("p.bad.small", capital(client.defect))]],
    ["Valid until", (client) => dateTime(client.expires).slice(0, 10), ".tight"],
    ["", actions, ".actions"],
  ];
  return card("OPC UA clients", "A client appears here once it has tried to connect", fileButton("Trust a file…", ".der,.pem,.crt,.cer", upload), table(columns, all, "There are no client certificates yet."));
}

function tokens(all, ask) {
  const add = () => ({
    title: "Make a token",
    content: [nameField(), roleField("viewer")],
    verb: "Make",
    async action(form) {
      const { token } = await send("POST", "/tokens", form);
      dialog({ title: `Token ${form.name}`, content: [h("p", "Copy it now. It is not shown again."), h("pre.command", token)] });
    },
  });
  const columns = [
    ["Name", (token) => h("b", token.name)],
    ["Role", (token) => capital(token.role)],
    ["Made", (token) => `${dateTime(token.created)} by ${token.created_by}`],
    ["", ({ name }) => ask("Revoke", removal("Revoke", name, "Scripts that use it stop working at once.", path`/tokens/${name}`)), ".actions"],
  ];
  return card("API tokens", "For scripts", ask("Make token", add, ""), table(columns, all, "There are no tokens."));
}
