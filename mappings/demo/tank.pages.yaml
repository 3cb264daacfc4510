# For a ProMotion pendant: 8 rows of 24. Its keys act while they are held, and the PLC lights its LEDs.
pages:
  - number: 1
    text: |
      TANK 4 MILK     {@time}
      Level {level:7.1fu}
      Limit {limit:5.1f} %



      [A FILL]  [B DRAIN]
      [C STIR] {stirring}      {milk_temp:4.1f} C
    entry: [limit]
    buttons:
      A FILL: {momentary: fill, key: [F1, A, a]}
      B DRAIN: {momentary: drain, key: [F2, B, b]}
      C STIR: {toggle: stirring, key: [F3, C, c]}
    boxes:
      - {row: 4, column: 1, width: 24, height: 3}
    bars:
      - {tag: level, row: 5, column: 2, width: 22}
    styles:
      - {row: 1, column: 1, width: 24, height: 1, reverse: true}
    items:
      - {text: HIGH, row: 2, column: 16, when: level >= 75, blink: true}
    images:
      - {file: drop.png, row: 2, column: 22, width: 2, height: 2}
