tags:
  holding:  {type: uint16, modbus: HR100, scale: 0.1, units: °C, description: Temperature in the holding tube}
  wanted:   {type: uint16, modbus: HR101, scale: 0.1, min: 650, max: 850, initial: 740, units: °C}
  flow:     {type: uint16, modbus: HR102, units: l/h}
  pressure: {type: uint16, modbus: HR103, scale: 0.01, units: bar, description: Across the filter}
  inlet:    {type: uint16, modbus: HR104, scale: 0.1, units: °C}
  outlet:   {type: uint16, modbus: HR105, scale: 0.1, units: °C}
  treated:  {type: uint16, modbus: HR106, units: l}
  blocked:  {type: bool, modbus: HR107.0, states: {0: CLEAR, 1: BLOCKED}}
  diverted: {type: bool, modbus: HR107.1, states: {0: TO MIXER, 1: TO TANK}}
  pump:     {type: bool, modbus: CO100, initial: true, states: {0: STOPPED, 1: RUNNING}}
  flush:    {type: bool, modbus: DI100}
