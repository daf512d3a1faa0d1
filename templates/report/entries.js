// The panels of the entries that the reader has chosen: S, impedance and dissipated power.

const decibels = (re, im) => 20 * Math.log10(Math.hypot(re, im));
const degrees = (re, im) => (Math.atan2(im, re) * 180) / Math.PI;
const realPart = (re) => re;
const imaginaryPart = (_, im) => im;

/** Return the two traces of a quantity. `valuesOf` gives it for comparison.data or .model. */
function dataAndModel(name, colour, valuesOf) {
  const { data, model } = comparison;
  return [
    { name, colour, source: "data", style: "samples", x: data.hertz, y: valuesOf(data) },
    { name, colour, source: "model", style: "line", x: model.hertz, y: valuesOf(model) },
  ];
}

/** Return the traces of quantity(re, im) for these entries of a complex field. */
function entryTraces(entries, field, nameOf, quantity) {
  return entries.flatMap((entry, colour) =>
    dataAndModel(nameOf(entry), colour, (side) => entryCurve(side, field, entry, quantity)),
  );
}

/** Return the traces of a field that has a row for each port, times a factor. */
function portTraces(ports, field, factor = 1) {
  return [...new Set(ports)].slice(0, COLOURS.length).flatMap((port, colour) => {
    const valuesOf = (side) => realRow(side[field], port, side.hertz.length).map((y) => y * factor);
    return dataAndModel(`port ${port + 1}`, colour, valuesOf);
  });
}

function panelsOfS(entries) {
  const nameOf = (entry) => entryName("S", entry);
  const hertz = comparison.data.hertz;
  const errors = entries.map((entry, colour) => {
    const y = realRow(comparison.error, heldEntries.get(entry), hertz.length);
    return { name: nameOf(entry), colour, source: "", style: "line", x: hertz, y };
  });
  const magnitudes = entryTraces(entries, "s", nameOf, decibels);
  const phases = entryTraces(entries, "s", nameOf, degrees);
  return [
    { key: "magnitude", title: "Magnitude", y_unit: "dB", traces: magnitudes },
    { key: "phase", title: "Phase", y_unit: "°", traces: phases },
    { key: "error", title: "Error in S", y_unit: "", log_y: true, traces: errors },
  ].map((panel) => ({ ...panel, log_x: content.logarithmic }));
}

/** `shorted` asks for 1/Y, which has the other ports shorted, in place of Z. */
function panelsOfImpedance(entries, shorted) {
  const field = shorted ? "z_shorted" : "z_open";
  const others = portCount === 1 ? "" : `, the other ports ${shorted ? "shorted" : "open"}`;
  const nameOf = (entry) => {
    const shortedSymbol = rowOf(entry) === columnOf(entry) ? "1/Y" : "−1/Y";
    return entryName(shorted ? shortedSymbol : "Z", entry);
  };
  const axes = { y_unit: "Ω", log_y: true, log_x: content.spans_decades };
  const whenEmpty = "Infinite, zero or without samples here";
  const ports = entries.flatMap((entry) => [columnOf(entry), rowOf(entry)]);
  return [
    {
      key: "z",
      title: `Impedance |Z|${others}`,
      traces: entryTraces(entries, field, nameOf, Math.hypot),
    },
    {
      key: "resistance",
      title: `Resistance (ESR)${others}`,
      traces: entryTraces(entries, field, nameOf, realPart),
    },
    {
      key: "impedance",
      title: "|Z| into each port, the others matched",
      traces: portTraces(ports, "z_matched"),
    },
  ].map((panel) => ({ ...panel, ...axes, whenEmpty }));
}

function panelOfLoss(entries) {
  return {
    key: "dissipated",
    title: "Dissipated share of the power into a port",
    traces: portTraces(entries.map(columnOf), "dissipated", 100),
    y_unit: "%",
    log_y: true,
    log_x: content.spans_decades,
  };
}

/** Return all panels that follow the choice of entries. */
function entryPanels(entries, shorted) {
  return [
    ...panelsOfS(entries),
    ...panelsOfImpedance(entries, shorted),
    panelOfLoss(entries),
  ].map((panel) => ({ ...panel, x_unit: "Hz" }));
}
