// The Smith chart of the chosen entries, over the stretch of frequency that the other charts show.

const SMITH_GRID_VALUES = [0, 0.2, 0.5, 1, 2, 5]; // normalised resistances and reactances
const SMITH_GRID_STEPS = 160; // along one circle
const SMITH_CURVE_PIXELS = 600; // a curve's typical length, which decides between dots and a line

/** Return the circles of constant resistance and the arcs of constant reactance, as one trace. */
function smithGrid() {
  const x = [];
  const y = [];
  // Each impedance z = r + jX goes to Γ = (z − 1) / (z + 1), and a null ends the curve.
  const addCurve = (impedances) => {
    for (const [resistance, reactance] of impedances) {
      const denominator = (resistance + 1) ** 2 + reactance ** 2;
      x.push((resistance ** 2 - 1 + reactance ** 2) / denominator);
      y.push((2 * reactance) / denominator);
    }
    x.push(null);
    y.push(null);
  };
  // Tangents of even angles run from −∞ to ∞, and land evenly on a circle.
  const angle = (k) => (k / SMITH_GRID_STEPS - 0.5) * Math.PI;
  const tangents = Array.from({ length: SMITH_GRID_STEPS + 1 }, (_, k) => Math.tan(angle(k)));
  const resistances = tangents.filter((tangent) => tangent >= 0);
  for (const value of SMITH_GRID_VALUES) {
    addCurve(tangents.map((tangent) => [value, tangent * (1 + value)]));
    addCurve(resistances.map((resistance) => [resistance, value]));
    addCurve(resistances.map((resistance) => [resistance, -value]));
  }
  return { x, y, mode: "lines", line: { color: "#d3d8dd", width: 1 }, hoverinfo: "skip" };
}

/** Return the frequencies and the parts of one entry of S within the stretch `zoom`, if any. */
function smithPoints(side, entry, zoom) {
  const start = zoom ? firstAtLeast(side.hertz, zoom[0]) : 0;
  const end = zoom ? firstAtLeast(side.hertz, zoom[1]) : side.hertz.length;
  return {
    hertz: side.hertz.subarray(start, end),
    x: entryCurve(side, "s", entry, realPart).subarray(start, end),
    y: entryCurve(side, "s", entry, imaginaryPart).subarray(start, end),
  };
}

/** Return the two traces of an entry. The tooltip of a sample gives the model's value there too. */
function smithTraces(entry, colour, zoom) {
  const name = entryName("S", entry);
  const data = smithPoints(comparison.data, entry, zoom);
  const model = smithPoints(comparison.model, entry, zoom);
  const customdata = Array.from(data.hertz, (hertz) => {
    const index = firstAtLeast(model.hertz, hertz);
    return [hertz, model.x[index], model.y[index]];
  });
  const hovertemplate = [
    `${name} at %{customdata[0]:.${X_DIGITS}~s}Hz`,
    "data %{x:.5f} %{y:+.5f}j",
    "model %{customdata[1]:.5f} %{customdata[2]:+.5f}j<extra></extra>",
  ].join("<br>");

  const drawn = (points, source, style) =>
    plotlyTraces({ ...points, name, colour, source, style }, SMITH_CURVE_PIXELS)[0];
  return [
    { ...drawn(data, "data", "samples"), customdata, hovertemplate },
    { ...drawn(model, "model", "line"), hoverinfo: "skip" },
  ];
}

/** Draw the chart into a figure that addFigure has made. */
function drawSmith({ caption, legend, plot }, entries, zoom) {
  caption.textContent = "Smith chart";
  const items = entries.map((entry, colour) => legendItem(entryName("S", entry), colourOf(colour)));
  legend.replaceChildren(...items);
  const traces = entries.flatMap((entry, colour) => smithTraces(entry, colour, zoom));
  const layout = {
    width: plot.clientWidth,
    height: plot.clientHeight,
    margin: { l: 0, r: 0, t: 0, b: 0 },
    xaxis: { visible: false },
    yaxis: { visible: false, scaleanchor: "x" },
    font: { size: 11 },
    showlegend: false,
    hovermode: "closest",
  };
  const config = { ...PLOTLY_CONFIG, doubleClick: "autosize" };
  return Plotly.react(plot, [smithGrid(), ...traces], layout, config);
}
