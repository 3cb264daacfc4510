# For a VT100 with colour and a mouse, such as PuTTY: 24 rows of 80. Messages take the last row.
idle: 2min
pages:
  - number: 1
    name: process
    text: |2
       DEMO DAIRY   PASTEURISER                                  {@date:%Y-%m-%d}  {@time}


         FEED PUMP           FILTER              HOLDING TUBE        COOLER
                       ==>                 ==>                 ==>
         {pump}             {blocked}             {diverted}
         {inlet:5.1f} °C            {pressure:4.2f} bar            {holding:5.1f} °C            {outlet:5.1f} °C



         Holding    {holding:5.1f} °C

         Flow       {flow:5d} l/h

         Filter     {pressure:5.2f} bar

         Treated    {treated:5d} l       Holds at {wanted:4.1f} °C. The alarm is at 1.80 bar.



         [F1 PUMP ON/OFF]      [F2 FLUSH FILTER]      [F3 SETTINGS]

       Click a button or press its key. The PIN for the settings is 1234.
    buttons:
      F1 PUMP ON/OFF: {toggle: pump, key: F1}
      F2 FLUSH FILTER: {momentary: flush, key: F2}
      F3 SETTINGS: {goto: settings, key: F3}
    boxes:
      - {row: 3, column: 2, width: 16, height: 6, colour: cyan}
      - {row: 3, column: 22, width: 16, height: 6, colour: cyan}
      - {row: 3, column: 42, width: 16, height: 6, colour: cyan}
      - {row: 3, column: 62, width: 18, height: 6, colour: cyan}
      - {row: 10, column: 2, width: 78, height: 9, dim: true}
      - {row: 20, column: 2, width: 78, height: 3, dim: true}
    bars:
      - {tag: holding, row: 11, column: 29, width: 48, min: 50, max: 90, colour: green}
      - {tag: flow, row: 13, column: 29, width: 48, min: 0, max: 6000, colour: cyan}
      - {tag: pressure, row: 15, column: 29, width: 48, min: 0, max: 2.5, colour: yellow}
    styles:
      - {row: 1, column: 1, width: 80, height: 1, reverse: true, colour: cyan}
      - {field: pump, colour: green, when: pump}
      - {field: blocked, colour: red, reverse: true, blink: true, when: blocked}
      - {field: diverted, colour: yellow, reverse: true, when: diverted}
      - {text: "[F1 PUMP ON/OFF]", reverse: true}
      - {text: "[F2 FLUSH FILTER]", reverse: true}
      - {text: "[F3 SETTINGS]", reverse: true}
      - {row: 23, column: 1, width: 80, height: 1, dim: true}

  - number: 2
    name: settings
    pin: supervisor
    text: |2
       DEMO DAIRY   PASTEURISER SETTINGS                         {@date:%Y-%m-%d}  {@time}


         HOLDING TEMPERATURE

         Wanted     {wanted:5.1f} °C

         Measured   {holding:5.1f} °C

         The milk goes {diverted}



         Type a temperature from 65 to 85 and press Enter, or use the buttons.

         Milk must stay at 72 °C for 15 seconds. If it is cooler, a valve sends
         it back to the tank, and a message says so. Try 70.



         [F1 COOLER]           [F2 WARMER]            [F3 BACK]
    entry: [{tag: wanted, label: Temperature}]
    buttons:
      F1 COOLER: {step: {tag: wanted, by: -0.5}, key: F1}
      F2 WARMER: {step: {tag: wanted, by: 0.5}, key: F2}
      F3 BACK: {goto: process, key: F3}
    boxes:
      - {row: 3, column: 2, width: 78, height: 9, colour: cyan}
      - {row: 13, column: 2, width: 78, height: 6, dim: true}
      - {row: 20, column: 2, width: 78, height: 3, dim: true}
    bars:
      - {tag: wanted, row: 6, column: 29, width: 48, min: 50, max: 90, colour: white}
      - {tag: holding, row: 8, column: 29, width: 48, min: 50, max: 90, colour: green}
    styles:
      - {row: 1, column: 1, width: 80, height: 1, reverse: true, colour: cyan}
      - {field: diverted, colour: yellow, reverse: true, when: diverted}
      - {text: "[F1 COOLER]", reverse: true}
      - {text: "[F2 WARMER]", reverse: true}
      - {text: "[F3 BACK]", reverse: true}
