# For a Deeco at twice its basic size: 12 rows of 40, with touch, lines, fills and pictures.
pages:
  - number: 1
    text: |
      TANK 4  RAW MILK                {@time}
      Level {level:7.1fu}  {litres:5d} litres
      Limit {limit:5.1f} %   {milk_temp:5.1f} C



      [A FILL]  [B DRAIN]


        [C STIR]  Stirrer is {stirring}

      Hold FILL or DRAIN, or touch the limit
    entry: [{tag: limit, label: Fill level in %}]
    buttons:
      A FILL: {momentary: fill, key: [F1, A, a]}
      B DRAIN: {momentary: drain, key: [F2, B, b]}
      C STIR: {toggle: stirring, key: [F3, C, c]}
    boxes:
      - {row: 4, column: 1, width: 28, height: 3}
      - {row: 9, column: 1, width: 28, height: 3}
    bars:
      - {tag: level, row: 5, column: 2, width: 26}
    styles:
      - {row: 1, column: 1, width: 40, height: 1, reverse: true}
      - {text: "[A FILL]", reverse: true, when: fill}
      - {text: "[B DRAIN]", reverse: true, when: drain}
    items:
      - {text: HIGH, row: 7, column: 24, when: level >= 75, blink: true}
    images:
      - {file: tank.png, row: 3, column: 30, width: 11, height: 8}
