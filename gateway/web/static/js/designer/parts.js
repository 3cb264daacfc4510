// What the designer knows of each kind of part, and of where one stands.

export const KINDS = {
  text: { name: "Text" },
  value: { name: "Value" },
  entry: { name: "Entry" },
  button: { name: "Button", least: { width: 1, height: 1 } },
  box: { name: "Box", least: { width: 2, height: 2 } },
  bar: { name: "Bar", least: { width: 1 } },
  item: { name: "Overlay" },
  image: { name: "Image", least: { width: 1, height: 1 } },
  style: { name: "Style", least: { width: 1, height: 1 } },
};

export const titleOf = ({ settings, title }) => (settings.format && title.startsWith("@") ? `(the ${title.slice(1)})` : title);
export const nameOf = (part) => `${KINDS[part.kind].name} ${titleOf(part)}`.trim();
export const clamp = (value, least, most) => Math.max(least, Math.min(most, value));

export const covers = (place, { row, column }) =>
  Boolean(place) && row >= place.row && row < place.row + place.height && column >= place.column && column < place.column + place.width;

/** The topmost. A box is only its edges, and a style is chosen from the list. */
export function partAt(parts, cell) {
  const inside = ({ row, column, width, height }) => ({ row: row + 1, column: column + 1, width: width - 2, height: height - 2 });
  return parts.findLast(
    ({ kind, place }) => kind !== "style" && covers(place, cell) && !(kind === "box" && covers(inside(place), cell)),
  );
}

/** The part's place, moved or stretched by some cells, but not off the screen. */
export function shifted({ kind, place }, down, across, isResize, { rows, columns }) {
  if (!isResize) {
    return {
      ...place,
      row: clamp(place.row + down, 1, rows - place.height + 1),
      column: clamp(place.column + across, 1, columns - place.width + 1),
    };
  }
  const { width, height } = KINDS[kind].least ?? {};
  const stretched = (size, by, least, room) => (least ? clamp(Math.min(size, room) + by, least, room) : size);
  return {
    ...place,
    width: stretched(place.width, across, width, columns - place.column + 1),
    height: stretched(place.height, down, height, rows - place.row + 1),
  };
}

/** The edit that gives it that place, or null if it has it. */
export function placing({ kind, id, place }, next) {
  const differing = (keys) => keys.filter((key) => next[key] !== place[key]);
  const settings = Object.fromEntries(differing(["width", "height"]).map((key) => [key, next[key]]));
  return differing(Object.keys(place)).length ? { do: "put", kind, id, row: next.row, column: next.column, settings } : null;
}

export const sizeOf = (frame) => ({ rows: frame.rows.length, columns: [...frame.rows[0]].length });

/** Makes the element as wide as suits that screen. */
export function fitTo(element, frame) {
  const { rows, columns } = sizeOf(frame);
  element.style.setProperty("--rows", rows);
  element.style.setProperty("--columns", columns);
  element.style.setProperty("--aspect", (columns * frame.cell_width) / (rows * frame.cell_height));
}
