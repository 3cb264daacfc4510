// How values are put into words.

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const label = (name) => capital(name.replaceAll("_", " "));
export const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
export const some = (names, most = 3) =>
  names.slice(0, most).join(", ") + (names.length > most ? ` and ${names.length - most} more` : "");

/** In the browser's time zone, as 2001-02-03 04:05:06.789. */
function local(seconds) {
  const date = new Date(seconds * 1000);
  return new Date(date - date.getTimezoneOffset() * 60000).toISOString().replace("T", " ");
}
export const dateTime = (seconds) => local(seconds).slice(0, 19);
export const timeOfDay = (seconds) => local(seconds).slice(11, 23);

export const EVENT_NAMES = {
  key: "Key pressed", key_release: "Key released", touch: "Screen touched", touch_release: "Finger lifted", entry: "Value entered",
  button: "Button pressed", button_release: "Button released", message_acknowledged: "Message acknowledged",
};
export const eventName = ({ kind }) => EVENT_NAMES[kind] ?? label(kind);

export function eventDetail(event) {
  if (event.kind.startsWith("key")) return event.key;
  if (event.kind.startsWith("touch")) return `Row ${event.row}, column ${event.column}`;
  if (event.kind === "message_acknowledged") return `Message ${event.code}`;
  return event.text;
}
