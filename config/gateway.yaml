# Paths are relative to this file. ${NAME} reads the environment.
# Check it with `gateway check`, list its registers with `gateway map`, start it with `gateway run`.

data_dir: ../data                       # the database and certificates

# A server whose section is missing stays off. On any address but loopback,
# Modbus needs an `allow` list and OPC UA needs trusted certificates: see docs/security.md.
modbus: {listen: "127.0.0.1:5020"}
opcua: {listen: "127.0.0.1:4840"}
# The console always needs a login. Open it to make the first admin, with the code from the log.
web: {listen: "127.0.0.1:8080", configure: true}  # admins may change this file there: see docs/setup.md

# Each file is imported into the database at start-up, if it has changed.
page_sets:
  mixer: ../mappings/mixer.pages.yaml
libraries:
  plant: ../mappings/plant.messages.csv

links:
  # `emulated` needs no hardware. For a real terminal, name its port:
  #   /dev/ttyUSB0 or COM3     a serial port
  #   socket://host:4001       a device server in raw TCP mode
  #   rfc2217://host:4001      a device server in RFC 2217 mode
  # The console shows an emulated terminal, and lets you press its buttons. To have one in a window
  # instead, run `gateway emulate vuepoint3 --port socket://127.0.0.1:4001` and give that port here.
  panel: {port: emulated, baud: 9600, format: 8N1}

terminals:
  mixer:
    model: vuepoint3
    link: panel
    unit: 1                             # its Modbus unit
    mapping: ../mappings/mixer.yaml
    page_set: mixer
    library: plant

# timezone: Europe/Berlin               # for schedules and {@time}; without it, this computer's
