# All three terminals look at the same tank.
shared: true
tags:
  level: {type: uint16, modbus: HR100, scale: 0.1, max: 1000, units: "%"}
  limit: {type: uint16, modbus: HR101, scale: 0.1, min: 100, max: 1000, initial: 800, units: "%"}
  fill:  {type: bool, modbus: DI100}
  drain: {type: bool, modbus: DI101}
  litres:    {type: uint16, modbus: HR110, units: l}
  milk_temp: {type: uint16, modbus: HR111, scale: 0.1, units: C}
  stirring:  {type: bool, modbus: CO100, initial: true, states: {0: "OFF", 1: "ON"}}
