// The settings' keys in a user's words. A key that is not here, such as a plug-in's, is shown by its own name.
import { label } from "../words.js";

// Each is [label, hint].
const WORDS = {
  baud: ["Baud rate"],
  format: ["Format", "Data bits, parity and stop bits"],
  flow: ["Flow control"],
  rs485: ["RS-485 direction"],
  network: ["Several terminals share this line"],
  unit: ["Modbus unit"],
  mapping: ["Tags"],
  page_set: ["Pages"],
  pages: ["Pages of memory", "As many as are enabled on the terminal"],
  library: ["Messages"],
  queue: ["Set the size and age of its event queue"],
  refresh: ["Repaint every", "Like 60s, or 0 for never"],
  address: ["Address on the line", "Only where terminals share a line"],
  host: ["Address", "Like 192.168.1.10, or 192.168.1.10:502"],
  url: ["Address", "Like opc.tcp://192.168.1.10:4840"],
  xonxoff: ["XON/XOFF"],
  other_readings: ["Other readings of its manual", "The commissioning test finds these"],
  poll: ["Poll every"],
  block: ["Standard block", "Where the terminal's status and events go in the PLC"],
  server_certificate: ["Server certificate", "A file in the plant's folder"],
  insecure: ["Send the password unprotected"],
  modbus: ["Modbus address", "Like HR100 or 40101"],
  plc: ["Address in the PLC", "Only if the gateway polls it"],
  order: ["Byte order"],
  length: ["Length", "In characters, for text"],
  min: ["Lowest value"],
  max: ["Highest value"],
  initial: ["Value at start"],
  retain: ["Keep over a restart"],
  shared: ["One value for all its terminals"],
  writable: ["Clients may write it"],
  states: ["Words for its values", "One on each line, like 0 = STOPPED"],
  hold: ["Shortest press"],
  owner: ["Whose value stands"],
};
const HINTS = { list: "One on each line", pairs: "One on each line, as name = value" };

export const labelOf = (key) => WORDS[key]?.[0] ?? label(key);
export const hintOf = ({ key, kind }) => WORDS[key]?.[1] ?? HINTS[kind];

const PROTOCOLS = { "modbus-tcp": "Modbus TCP", "modbus-rtu": "Modbus RTU", opcua: "OPC UA", s7: "Siemens S7", logix: "Allen-Bradley Logix" };
export const protocolTitle = (name) => PROTOCOLS[name] ?? name;

export const TYPES = {
  bool: "On or off (bool)",
  uint16: "0 to 65,535 (uint16)",
  int16: "Signed, 16 bits (int16)",
  uint32: "Unsigned, 32 bits (uint32)",
  int32: "Signed, 32 bits (int32)",
  float32: "Decimal (float32)",
  float64: "Long decimal (float64)",
  string: "Text (string)",
};
