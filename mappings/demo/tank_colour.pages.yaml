# For an RCA: 24 rows of 40, with colour and a keyboard.
pages:
  - number: 1
    text: |
      TANK 4  RAW MILK                {@time}
      Level {level:7.1fu}
      Limit {limit:5.1f} %



      [A FILL]  [B DRAIN]  [C STIR]


        CONTENTS

        Volume   {litres:5d} l

        Milk     {milk_temp:5.1f} C

        Fills to {limit:5.1f} %


        Inlet valve   shut
        Outlet valve  shut
        Stirrer       {stirring}

      Press A, B or C. For a new limit, type
      a number and press RETURN.
    entry: [limit]
    buttons:
      A FILL: {momentary: fill, key: [F1, A, a]}
      B DRAIN: {momentary: drain, key: [F2, B, b]}
      C STIR: {toggle: stirring, key: [F3, C, c]}
    boxes:
      - {row: 4, column: 1, width: 40, height: 3, colour: cyan}
      - {row: 9, column: 1, width: 40, height: 9, colour: blue}
      - {row: 18, column: 1, width: 40, height: 5, colour: blue}
    bars:
      - {tag: level, row: 5, column: 2, width: 38, colour: cyan}
      - {tag: litres, row: 12, column: 21, width: 18, min: 0, max: 12000, colour: white}
      - {tag: milk_temp, row: 14, column: 21, width: 18, min: 0, max: 10, colour: green}
      - {tag: limit, row: 16, column: 21, width: 18, min: 0, colour: yellow}
    styles:
      - {row: 1, column: 1, width: 40, height: 1, reverse: true, colour: cyan}
      - {text: "[A FILL]", colour: green}
      - {text: "[B DRAIN]", colour: yellow}
      - {text: "[C STIR]", colour: magenta}
      - {text: CONTENTS, colour: cyan}
      - {field: stirring, colour: green, when: stirring}
    items:
      - {text: HIGH, row: 2, column: 16, when: level >= 75, blink: true, colour: red}
      - {text: OPEN, row: 19, column: 17, when: fill, colour: green, reverse: true}
      - {text: OPEN, row: 20, column: 17, when: drain, colour: yellow, reverse: true}
    images:
      - {file: drop.png, row: 2, column: 38, width: 2, height: 2}
