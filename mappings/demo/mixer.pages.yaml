# For a VuePoint: 12 rows of 40, with touch, blink and dim. Messages take the last row.
pages:
  - number: 1
    name: main
    text: |
      MIXER 1  {running}                {@time}
      Speed {speed:5d} rpm       Load {load:5d} %
      Set   {setpoint:5.1f} rpm       Mix  {mix_temp:5.1f} C

      [START]  [STOP]  [SETUP]  [SERVICE]


        Speed
        Load

      Yoghurt base.   The service PIN is 1234
      Touch START, or the number after Set
    entry: [{tag: setpoint, label: Speed in rpm}]
    buttons:
      START: {momentary: start, count: starts, key: F1}
      STOP: {momentary: stop, key: F3}
      SETUP: {goto: setup, key: F2}
      SERVICE: {goto: service, key: F4}
    boxes:
      - {row: 7, column: 1, width: 40, height: 4, dim: true}
    bars:
      - {tag: speed, row: 8, column: 9, width: 30, min: 0, max: 500}
      - {tag: load, row: 9, column: 9, width: 30}
    styles:
      - {field: running, blink: true, when: running}
      - {row: 12, column: 1, width: 40, height: 1, dim: true}

  - number: 2
    name: setup
    text: |
      SETUP                           {@time}
      Batch {batch:12}
      Starts {starts:5d}

      [BACK]


        Touch the field after Batch to give
        this batch a number. The PLC reads
        it from register 110.
    entry: [{tag: batch, label: Batch}]
    buttons:
      BACK: {back: true, key: F2}
    boxes:
      - {row: 7, column: 1, width: 40, height: 5, dim: true}

  - number: 3
    name: service
    pin: supervisor
    text: |
      SERVICE                         {@time}

      Ramp   {ramp:5d} rpm/s   [SLOWER] [FASTER]

      Starts {starts:5d}         [CLEAR]


        The ramp is how quickly the motor
        reaches its speed.

      [BACK]
    buttons:
      SLOWER: {step: {tag: ramp, by: -10}}
      FASTER: {step: {tag: ramp, by: 10}}
      CLEAR: {write: {tag: starts, value: 0}}
      BACK: {back: true, key: F2}
    boxes:
      - {row: 7, column: 1, width: 40, height: 4, dim: true}
