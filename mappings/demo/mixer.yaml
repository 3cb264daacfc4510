# HR, IR, CO and DI take the address on the wire, counted from 0. Tags start at 100.
# Clients write HR and CO tags. IR and DI tags carry what the operator does.
tags:
  speed:    {type: uint16, modbus: HR100, units: rpm}
  running:  {type: bool, modbus: HR101.0, states: {0: STOPPED, 1: RUNNING}}
  setpoint: {type: float32, modbus: HR102, order: CDAB, min: 0, max: 500, initial: 120, retain: true}
  batch:    {type: string, modbus: HR110, length: 12}
  start:    {type: bool, modbus: DI100}
  stop:     {type: bool, modbus: DI101}
  starts:   {type: uint16, modbus: IR100, retain: true}
  load:     {type: uint16, modbus: HR130, max: 100, units: "%", description: Motor load}
  mix_temp: {type: uint16, modbus: HR131, scale: 0.1, units: C, description: Temperature of the mix}
  ramp:     {type: uint16, modbus: HR132, min: 10, max: 200, initial: 50, units: rpm/s}

# These work on every page, unless the page binds the key itself.
keys:
  F3: {momentary: stop}
