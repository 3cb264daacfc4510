// Hands a terminal to a tablet and back, and shows how to connect the tablet.
import { get, may, path, send } from "../api.js";
import { h } from "../dom.js";
import { button, dialog, toast } from "../widgets.js";

const QUIET_SQUARES = 4;
const SQUARE_PIXELS = 6;

const route = (name) => path`/terminals/${name}/stand-in`;
const warnIfUnsaved = ({ saved }) => saved || toast("The database is down. This holds now, and is saved when it is back", "bad");
const outOfReach = () => h(
  "p.note.warn",
  "A tablet cannot reach this console: it listens only on the gateway's own computer. ",
  "Set web: listen in gateway.yaml to ",
  h("a", { href: "/manual/docs/security.md#the-console", target: "_blank" }, "an address on the network"),
  ", and restart the gateway. Until then only a browser on that computer can stand in.",
);

/** For a terminal's heading. `reload` shows its page afresh. */
export function standInButtons({ name, stand_in }, reload) {
  if (!stand_in) return may("admin") && button("Hand to a tablet…", () => handOver(name, reload));
  return [
    may("operator") && h("a.button", { href: `/kiosk#${new URLSearchParams({ terminal: name })}`, target: "_blank" }, "Use it here"),
    may("admin") && [button("Connect a tablet…", () => showPairing(name)), button("Hand back…", async () => (await handBack(name)) && reload())],
  ];
}

async function handOver(name, reload) {
  const { reachable } = await get("/stand-ins/reach");
  const done = await dialog({
    title: `Hand ${name} to a tablet?`,
    content: [
      !reachable && outOfReach(),
      h("p", "Its held bits drop, and the terminal itself takes no input until you hand it back. It is offline to the PLC until a tablet connects."),
    ],
    verb: "Hand over",
    action: async () => warnIfUnsaved(await send("PUT", route(name))),
  });
  if (!done) return;
  reload();
  await showPairing(name);
}

function handBack(name) {
  return dialog({
    title: `Hand ${name} back?`,
    content: h("p", "Its held bits drop, the tablet stops, and the terminal itself is in charge again."),
    verb: "Hand back",
    action: async () => warnIfUnsaved(await send("DELETE", route(name))),
  });
}

async function showPairing(name) {
  const { address, reachable, code, seconds, user, qr } = await send("POST", `${route(name)}/code`);
  const byHand = h(
    "div",
    h("p.muted.small", reachable ? "Scan this with the tablet's camera, or open" : "Open"),
    h("p.address", address),
    h("p.muted.small", "and type the code"),
    h("p.digits", code.replace(/^..../, "$& ")),
  );
  await dialog({
    title: `Connect a tablet to ${name}`,
    content: [
      !reachable && outOfReach(),
      h(".pairing", reachable && qrCode(qr), byHand),
      h("p.muted.small", `The code works once, within ${seconds / 60} minutes. The tablet then stays logged in as ${user}, who can only press this terminal. A tablet that was connected before needs no new code.`),
    ],
  });
}

function qrCode(rows) {
  const size = (rows.length + 2 * QUIET_SQUARES) * SQUARE_PIXELS;
  const canvas = h("canvas", { width: size, height: size, role: "img", "aria-label": "QR code of the address and the code" });
  const pen = canvas.getContext("2d");
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, size, size);
  pen.fillStyle = "#000";
  pen.scale(SQUARE_PIXELS, SQUARE_PIXELS);
  rows.forEach((row, y) => [...row].forEach((square, x) => square === "1" && pen.fillRect(x + QUIET_SQUARES, y + QUIET_SQUARES, 1, 1)));
  return canvas;
}
