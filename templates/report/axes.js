// Numbers as text, and the range and the ticks of an axis.
//
// An axis is {low, high, log, unit}, with both ends in the quantity's own unit. The ticks are
// placed here because Plotly's own overlap on a logarithmic axis.

const SI_PREFIXES = ["a", "f", "p", "n", "µ", "m", "", "k", "M", "G", "T", "P"];
const LOWEST_PREFIX_POWER = -18;
const PREFIXED_UNITS = ["Hz", "s", "H", "F", "Ω", "V"];

// An axis reaches at least this share of its values beyond them. Else a constant, which is stored
// to seven digits, would be drawn as noise.
const LEAST_MARGIN = 1e-5;
const LEAST_MARGIN_DB = 1e-4; // the same, for a value in dB

const LINEAR_TICK_STEPS = [0.1, 0.2, 0.5, 1, 2, 5, 10]; // times the decade of the axis's span
const LOG_TICK_DIGITS = [[1, 2, 3, 5, 7], [1, 2, 5], [1, 3]]; // the ticks within each decade
const LOG_TICK_DECADES = [1, 2, 3, 6, 12]; // or the decades from one tick to the next
const LEAST_LOG_TICK_RATIO = 4; // a logarithmic axis over a smaller ratio gets evenly spaced values

const GRID_COLOUR = "#e8ebee";
const TICK_PIXELS = 5;
const CHARACTER_PIXELS = 7; // the width of a digit in a tick's label
const X_LABEL_GAP_PIXELS = 14;
const Y_LABEL_PIXELS = 26; // from one label of the y axis to the next, at least

/** Return a value such as "2.5 GHz" or "3e-4", rounded to at most this many digits. */
function formatValue(value, unit, digits = 4) {
  if (!Number.isFinite(value)) return value === -Infinity ? `−∞ ${unit}` : "none";
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  const power = size ? 3 * Math.floor(Math.log10(size) / 3 + 1e-12) : 0;
  const prefix = SI_PREFIXES[(power - LOWEST_PREFIX_POWER) / 3];

  let text;
  if (PREFIXED_UNITS.includes(unit) && prefix !== undefined) {
    text = `${Number((rounded / 10 ** power).toPrecision(digits))} ${prefix}${unit}`;
  } else {
    const isPlain = size === 0 || (size >= 0.01 && size < 1e5);
    const number = isPlain ? String(rounded) : rounded.toExponential().replace("e+", "e");
    text = unit === "°" ? `${number}°` : `${number} ${unit}`.trim();
  }
  return text.replaceAll("-", "−");
}

/** Return a value's place along an axis, in the coordinates that Plotly uses. */
const toAxis = (axis, value) => (axis.log ? Math.log10(value) : value);
const fromAxis = (axis, place) => (axis.log ? 10 ** place : place);

/** Return the least room between a value's place on an axis and the axis's end. */
function leastMargin({ log, unit }, place) {
  if (log) return LEAST_MARGIN;
  if (unit === "dB") return LEAST_MARGIN_DB;
  return place === 0 ? 1 : LEAST_MARGIN * Math.abs(place);
}

/** Return the axis on a scale {log, unit} that holds these values, or null if it can show none.
 *
 * `padding` is the share of their span to leave free at each end. A logarithmic axis reaches at
 * most `mostDecades` below the largest value.
 */
function axisAround(values, scale, padding, mostDecades = Infinity) {
  const places = values.map((value) => toAxis(scale, value)).filter(Number.isFinite);
  if (!places.length) return null;
  const top = places.reduce((a, b) => Math.max(a, b));
  let bottom = places.reduce((a, b) => Math.min(a, b));
  if (scale.log) bottom = Math.max(bottom, top - mostDecades);

  const margin = Math.max(padding * (top - bottom), leastMargin(scale, top));
  return { ...scale, low: fromAxis(scale, bottom - margin), high: fromAxis(scale, top + margin) };
}

/** Return the multiples of a step that lie between low and high. */
function multiplesBetween(low, high, step) {
  const first = Math.ceil(low / step - 1e-9);
  const last = Math.floor(high / step + 1e-9);
  return Array.from({ length: Math.max(last - first + 1, 0) }, (_, k) => (first + k) * step);
}

/** Return the sets of round values that could be an axis's ticks, from the densest on. */
function tickChoices({ low, high, log }) {
  if (!log || high < LEAST_LOG_TICK_RATIO * low) {
    const decade = 10 ** Math.floor(Math.log10(high - low));
    return LINEAR_TICK_STEPS.map((step) => multiplesBetween(low, high, step * decade));
  }
  const powers = (step) => multiplesBetween(Math.log10(low) - 1, Math.log10(high), step);
  const ticks = (digits, step) =>
    powers(step)
      .flatMap((power) => digits.map((digit) => digit * 10 ** power))
      .filter((value) => value >= low && value <= high);
  return [
    ...LOG_TICK_DIGITS.map((digits) => ticks(digits, 1)),
    ...LOG_TICK_DECADES.map((step) => ticks([1], step)),
  ];
}

/** Return the densest ticks whose labels do not touch, on an axis that is this long. */
function ticksFor(axis, pixels, isHorizontal) {
  const pixelsPerPlace = pixels / (toAxis(axis, axis.high) - toAxis(axis, axis.low));
  const room = (label) =>
    isHorizontal ? label.length * CHARACTER_PIXELS + X_LABEL_GAP_PIXELS : Y_LABEL_PIXELS;

  for (const tickvals of tickChoices(axis)) {
    const ticktext = tickvals.map((value) => formatValue(value, axis.unit, 12));
    const clearsPrevious = (value, k) => {
      if (k === 0) return true;
      const distance = (toAxis(axis, value) - toAxis(axis, tickvals[k - 1])) * pixelsPerPlace;
      return distance >= (room(ticktext[k]) + room(ticktext[k - 1])) / 2;
    };
    if (tickvals.every(clearsPrevious)) return { tickvals, ticktext };
  }
  return { tickvals: [], ticktext: [] };
}

/** Return Plotly's layout of an axis that is this many pixels long. */
function axisLayout(axis, pixels, isHorizontal) {
  return {
    type: axis.log ? "log" : "linear",
    range: [toAxis(axis, axis.low), toAxis(axis, axis.high)],
    ...ticksFor(axis, pixels, isHorizontal),
    tickangle: 0,
    ticks: "outside",
    ticklen: TICK_PIXELS,
    tickcolor: GRID_COLOUR,
    ticklabeloverflow: "hide past div",
    gridcolor: GRID_COLOUR,
    zeroline: false,
    fixedrange: !isHorizontal, // a drag chooses a stretch of x, and y is then fitted to it
  };
}
