tags:
  packed: {type: uint16, modbus: HR100}
  target: {type: uint16, modbus: HR101, min: 1, max: 9999, initial: 50}
  reset:  {type: bool, modbus: DI100}
  done:   {type: uint16, modbus: HR110, max: 100, units: "%", description: How full the pallet is}
