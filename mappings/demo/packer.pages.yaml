# For a Maple on a polled line: 2 rows of 40.
pages:
  - number: 1
    text: |
      Packed {packed:4d} |            |    F1 [RESET]
      Target {target:4d} crates          Pallet {done:3d} %
    entry: [target]
    buttons:
      RESET: {momentary: reset, key: F1}
    bars:
      - {tag: done, row: 1, column: 14, width: 12}
