// The map of the largest error in each entry of S, laid out as the matrix is written.

const MOST_MAP_LABELS = 8; // along each side
const MOST_PORTS_WITH_GAPS = 16; // beyond this, gaps between the cells would hide the cells

/** Draw the map, unless S has one entry. `onClick` is called with the entry of a clicked cell. */
async function drawMap(onClick) {
  if (portCount === 1) {
    byId("map-box").hidden = true;
    return;
  }
  const ports = Array.from({ length: portCount }, (_, k) => k + 1);
  const asRows = (matrix) => ports.map((port) => Array.from(realRow(matrix, port - 1, portCount)));
  const gap = portCount <= MOST_PORTS_WITH_GAPS ? 1 : 0;
  const cells = {
    type: "heatmap",
    x: ports,
    y: ports,
    z: asRows(comparison.peak),
    customdata: asRows(comparison.rms),
    zmin: 0,
    // The scale reaches at least the tolerance, so that errors far below it look pale.
    zmax: comparison.peak.reduce((a, b) => Math.max(a, b), content.tol),
    colorscale: [[0, "#eef4fa"], [0.6, "#7fb0d9"], [1, "#123f6b"]],
    xgap: gap,
    ygap: gap,
    colorbar: { thickness: 10, outlinewidth: 0, tickformat: ".1~e" },
    hovertemplate:
      "S(%{y},%{x}), from port %{x} to port %{y}<br>" +
      "largest error %{z:.1e}, rms %{customdata:.1e}<extra></extra>",
  };

  const dtick = 2 ** Math.max(Math.ceil(Math.log2(portCount / MOST_MAP_LABELS)), 0);
  const side = (text) => ({
    title: { text, standoff: 6 },
    dtick,
    showgrid: false,
    zeroline: false,
    fixedrange: true,
  });
  const layout = {
    xaxis: side("from port"),
    yaxis: { ...side("to port"), autorange: "reversed" },
    margin: { l: 44, r: 0, t: 4, b: 40 },
    font: { size: 11 },
  };

  const map = byId("map");
  map.classList.toggle("large", portCount > MOST_MAP_LABELS);
  await Plotly.newPlot(map, [cells], layout, { displayModeBar: false, responsive: true });
  map.on("plotly_click", ({ points: [cell] }) => onClick(entryAt([cell.y - 1, cell.x - 1])));
}
