# The small dairy that `gateway demo` runs: every family, emulated. The demo works on a temporary copy of these files.
data_dir: ../data

modbus: {listen: "127.0.0.1:5020"}
opcua: {listen: "127.0.0.1:4840"}
web: {listen: "127.0.0.1:8080", configure: true}

page_sets:
  mixer: ../mappings/demo/mixer.pages.yaml
  tank: ../mappings/demo/tank.pages.yaml
  tank_colour: ../mappings/demo/tank_colour.pages.yaml
  tank_touch: ../mappings/demo/tank_touch.pages.yaml
  packer: ../mappings/demo/packer.pages.yaml
  packer_de: ../mappings/demo/packer_de.pages.yaml
  pasteuriser: ../mappings/demo/pasteuriser.pages.yaml

libraries:
  plant: ../mappings/plant.messages.csv
  packing: ../mappings/demo/packing.messages.csv
  process: ../mappings/demo/process.messages.csv

links:
  panel: {port: emulated}
  deeco: {port: emulated}
  rca: {port: emulated, flow: rtscts}
  pendant: {port: emulated}
  bus: {port: emulated, network: {poll: 200ms, timeout: 1s}}  # its emulators wait too when the machine is busy
  desk: {port: emulated, baud: 19200}

terminals:
  mixer: {model: vuepoint3, link: panel, unit: 1, mapping: ../mappings/demo/mixer.yaml, page_set: mixer, library: plant}

  # One tank and one mapping, on three families.
  tank1: {model: rca-vp3300, link: rca, unit: 2, mapping: ../mappings/demo/tank.yaml, page_set: tank_colour}
  tank2: {model: deeco-m5-640, character_size: 2, link: deeco, unit: 3, mapping: ../mappings/demo/tank.yaml, page_set: tank_touch}
  tank3: {model: promotion-45, link: pendant, unit: 4, mapping: ../mappings/demo/tank.yaml, page_set: tank}

  # Three Maple terminals on one polled line. The third speaks German.
  pack1: {model: maple-map450d, link: bus, address: 1, unit: 5, mapping: ../mappings/demo/packer.yaml, page_set: packer, library: packing}
  pack2: {model: maple-map450d, link: bus, address: 2, unit: 6, mapping: ../mappings/demo/packer.yaml, page_set: packer, library: packing}
  pack3: {model: maple-map450d, link: bus, address: 3, unit: 7, mapping: ../mappings/demo/packer.yaml, page_set: packer_de, library: packing, language: de}

  # The control room's screen.
  pasteuriser:
    model: vt100
    link: desk
    unit: 8
    mapping: ../mappings/demo/pasteuriser.yaml
    page_set: pasteuriser
    library: process
    characters: utf-8
    attributes: [reverse, blink, dim]
    colour: true
    touch: true
