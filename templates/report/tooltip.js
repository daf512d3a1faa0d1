// The values of all curves of a chart at one frequency or time, and the tooltip that shows them.

const X_DIGITS = 7; // they tell the samples of a narrow band apart
const Y_DIGITS = 5; // they show an error of a hundredth of a percent
const TOOLTIP_OFFSET_PIXELS = 14;

/** Return the x of a chart's point that is nearest to x, or undefined if it has no points.
 *
 * Within the data's band that is a sample, so that the data and the model can both be given.
 */
function nearestPoint(traces, xAxis, x) {
  const spans = (trace) => trace.x[0] <= x && x <= trace.x.at(-1);
  const samples = traces.filter((trace) => trace.style === "samples" && spans(trace));
  const neighbours = (samples.length ? samples : traces).flatMap((trace) => {
    const above = firstAtLeast(trace.x, x);
    return [...trace.x.subarray(Math.max(above - 1, 0), above + 1)];
  });
  const distance = (point) => Math.abs(toAxis(xAxis, point) - toAxis(xAxis, x));
  return neighbours.sort((a, b) => distance(a) - distance(b))[0];
}

/** Return a line {name, colour, values} for each quantity of a panel that has a point at x.
 *
 * Each value is text with its source, such as "model 30.1 Ω".
 */
function readingsAt(panel, x) {
  const lines = new Map();
  for (const { name, colour, source, ...points } of panel.traces) {
    const index = firstAtLeast(points.x, x);
    if (points.x[index] !== x) continue;
    if (!lines.has(name)) lines.set(name, { name, colour, values: [] });
    const value = formatValue(points.y[index], panel.y_unit, Y_DIGITS);
    lines.get(name).values.push(`${source} ${value}`.trim());
  }
  return [...lines.values()];
}

/** Show a panel's values at x beside the pointer, within the window. */
function showTooltip(panel, x, pointer) {
  const table = element("table");
  for (const { name, colour, values } of readingsAt(panel, x)) {
    const heading = element("th", name);
    heading.style.color = colourOf(colour);
    table.insertRow().append(heading, ...values.map((value) => element("td", value)));
  }
  const tooltip = byId("tooltip");
  tooltip.replaceChildren(element("b", formatValue(x, panel.x_unit, X_DIGITS)), table);
  tooltip.hidden = false;

  const beside = (place, size, room) => {
    const after = place + TOOLTIP_OFFSET_PIXELS;
    const before = place - TOOLTIP_OFFSET_PIXELS - size;
    return `${after + size <= room ? after : Math.max(before, 0)}px`;
  };
  const { clientWidth, clientHeight } = document.documentElement;
  tooltip.style.left = beside(pointer.clientX, tooltip.offsetWidth, clientWidth);
  tooltip.style.top = beside(pointer.clientY, tooltip.offsetHeight, clientHeight);
}

function hideTooltip() {
  byId("tooltip").hidden = true;
}
