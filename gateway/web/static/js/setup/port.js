// The settings of a link: a port that is present or typed, and a probe of it.
import { send } from "../api.js";
import { fill, h } from "../dom.js";
import { button, select, showingFaults } from "../widgets.js";
import { capital, some } from "../words.js";
import { labelled, settingsForm } from "./form.js";

const TYPED = "";

/** `onFound` is given the first terminal that answers a probe. */
export function linkForm({ forms, ports }, values, onFound = () => {}) {
  const looks = { port: { label: "Device or device server", hint: "Like /dev/ttyUSB0, COM3, socket://host:4001 or rfc2217://host:4001" } };
  const form = settingsForm(forms.link, values, { usual: ["port", "baud", "format"], looks });
  const [typedPort, ...line] = form.usual;
  const { input } = form.controls.port;
  const name = ({ port, description, link }) => [port, description, link && `link ${link}`].filter(Boolean).join(" · ");
  const options = [...ports.map((each) => [each.port, name(each)]), ["emulated", "None: an emulated terminal"], [TYPED, "Type a device or device server…"]];
  const atFirst = values.port ?? ports.find(({ link }) => !link)?.port ?? TYPED;
  const present = select(options, { value: options.some(([port]) => port === atFirst) ? atFirst : TYPED });
  const outcome = h(".whole");
  const probeButton = button("Probe", probe);

  function follow() {
    typedPort.hidden = present.value !== TYPED;
    probeButton.hidden = present.value === "emulated";
    if (typedPort.hidden) input.value = present.value;
  }
  present.onchange = () => {
    input.value = "";
    fill(outcome);
    follow();
  };
  follow();

  async function probe() {
    const { baud, format, rs485 } = { ...values, ...form.patch() };
    const request = { port: input.value.trim(), baud: form.patch().baud ? baud : null, format: format ?? undefined, rs485: rs485 === true ? "kernel" : rs485 || undefined };
    fill(outcome, h("p.note.muted", { role: "status" }, "Asking what is on this port. If nothing answers, this takes up to a minute…"));
    let result;
    if (!(await showingFaults(outcome, async () => (result = await send("POST", "/setup/probe", request))))) return;
    const { found, link, advice } = result;
    const words = ({ model, detail, address }) =>
      `${forms.models[model]?.title ?? model}${address === null ? "" : ` at address ${address}`}${detail && ` (${detail})`}`;
    const news = found.length ? `Found ${some(found.map(words), 8)}, at ${link.baud} baud.` : "Nothing answered.";
    fill(outcome, h(found.length ? "p.note.found" : "p.note.warn", { role: "status" }, `${news} ${capital(advice)}`));
    form.set(link);
    if (found.length) onFound(found[0]);
  }

  const port = h(".whole.port", labelled("Port", present), typedPort, probeButton);
  return { usual: [port, outcome, ...line], more: form.more, patch: form.patch };
}
