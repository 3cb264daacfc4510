# The packer's page in German. Its messages follow the terminal's `language`.
pages:
  - number: 1
    text: |
      Fertig {packed:4d} |            |      F1 [NEU]
      Soll   {target:4d} Kisten         Palette {done:3d} %
    entry: [{tag: target, label: Soll}]
    buttons:
      NEU: {momentary: reset, key: F1}
    bars:
      - {tag: done, row: 1, column: 14, width: 12}
