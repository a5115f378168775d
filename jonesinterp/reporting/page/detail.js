// Draw one station: the waterfalls and the curves of a plane from unpackPlane. No name from a file
// may reach Plotly, which reads some tags in its text.

const BLUE = "#0072b2", GREY = "#7b8490", GREEN = "#009e73", RED = "#e0102f", ORANGE = "#e69f00";
const scale = (...colours) => colours.map((colour, k) => [k / (colours.length - 1), colour]);
const CYCLIC = scale("#2f1436", "#5e5bb0", "#7fa5c4", "#e2d9e2", "#c98f74", "#9b3a50", "#2f1436");
const DIVERGING = scale("#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b");
const LEAST_CHANGE = 0.01; // as in axes.py
const CONFIG = { responsive: true, displayModeBar: false };
const FONT = { size: 11, family: "system-ui, sans-serif" };

// Plotly's settings for a packed axis, with one in `every` of its ticks.
function axisOf(axis, settings, every = 1) {
  const [tickvals, ticktext] = axis.ticks.map((ticks) => ticks.filter((_, k) => k % every === 0));
  const ends = [axis.edges[0], axis.edges.at(-1)];
  return { tickvals, ticktext, range: ends, showgrid: false, zeroline: false, ticks: "outside", ...settings };
}

// Lines across a panel, at places on one axis.
function rules(places, ends, isUpright, style) {
  const at = places.flatMap((place) => [place, place, null]), across = places.flatMap(() => [...ends, null]);
  return { x: isUpright ? at : across, y: isUpright ? across : at, mode: "lines", hoverinfo: "skip", ...style };
}

// Markers at [x, y] pairs.
const points = (name, pairs, marker) => ({
  name, x: pairs.map((pair) => pair[0]), y: pairs.map((pair) => pair[1]), mode: "markers", marker, hoverinfo: "name",
});
// An event is [time, frequency]. A step has null for the other axis, and lies before its sample.
const stepsAlong = (plane, axis) => plane.events.filter((at) => at[1 - axis] === null).map((at) => at[axis] - 0.5);
const outliersOf = (plane) => plane.events.filter((at) => !at.includes(null));
const STEP = { name: "step", line: { color: ORANGE, width: 1.5, dash: "dash" } };
const OUTLIER = { symbol: "x-thin", size: 7, line: { color: RED, width: 1.5 } };

// Wrap to [-180, 180). Two whole turns are added first, since % keeps the sign of a negative number.
const wrapDegrees = (value) => ((value + 900) % 360) - 180;

// Draw the input, the output and the residual side by side, over time and frequency.
function drawWaterfalls(target, plane) {
  const [time, freq] = plane.axes;
  const channels = freq.positions.length;
  let [low, high] = range([...plane.input, ...plane.output], plane.least, false);
  const wraps = plane.isPhase && high - low > 240;
  const shown = (value) => (wraps && value !== null ? wrapDegrees(value) : value);
  [low, high] = wraps ? [-180, 180] : [low, high];
  const titles = ["before", "after", "before − after"];
  const traces = ["input", "output", "residual"].map((name, k) => ({
    type: "heatmap", name: titles[k], x: time.edges, y: freq.edges, xaxis: `x${k + 1}`,
    z: freq.samples.map((f) => time.samples.map((t) => (t < 0 || f < 0 ? null : shown(plane[name][t * channels + f])))),
    coloraxis: k < 2 ? "coloraxis" : "coloraxis2", hovertemplate: "%{z:.4g}", hoverongaps: false,
  }));
  const filled = plane.filled.flatMap((isFilled, k) => (isFilled ? [[time.positions[Math.floor(k / channels)], freq.positions[k % channels]]] : []));
  const ends = (axis) => [axis.edges[0], axis.edges.at(-1)];
  traces.push(
    { ...points("filled", filled, { color: GREEN, size: 3 }), xaxis: "x3" },
    { ...points("outlier", outliersOf(plane), OUTLIER), xaxis: "x1" },
    rules(stepsAlong(plane, 0), ends(freq), true, { ...STEP, xaxis: "x2" }),
    rules(stepsAlong(plane, 1), ends(time), false, { ...STEP, xaxis: "x2" }),
  );
  const bar = (x) => ({ x, xpad: 3, thickness: 9, outlinewidth: 0 });
  const [least, most] = range(plane.residual, LEAST_CHANGE * plane.least, true, 0.04);
  const domains = [[0, 0.29], [0.305, 0.595], [0.69, 0.98]];
  return Plotly.react(target, traces, {
    height: 250, margin: { l: 60, r: 50, t: 24, b: 44 }, font: FONT, showlegend: false, plot_bgcolor: "#c9ced6",
    xaxis: axisOf(time, { domain: domains[0] }, 2),
    xaxis2: axisOf(time, { domain: domains[1], matches: "x", title: { text: time.title, standoff: 4 } }, 2),
    xaxis3: axisOf(time, { domain: domains[2], matches: "x" }, 2),
    yaxis: axisOf(freq, { title: { text: freq.title } }),
    coloraxis: { cmin: low, cmax: high, colorscale: wraps ? CYCLIC : "Viridis", colorbar: bar(0.6) },
    coloraxis2: { cmin: least, cmax: most, colorscale: DIVERGING, colorbar: bar(0.985) },
    annotations: titles.map((text, k) => ({
      text, x: (domains[k][0] + domains[k][1]) / 2, y: 1, xref: "paper", yref: "paper",
      xanchor: "center", yanchor: "bottom", showarrow: false,
    })),
  }, CONFIG);
}

// Join pieces, each a list of [x, y], into one trace's coordinates, with a break after each piece.
function path(pieces) {
  const coordinate = (axis) => pieces.flatMap((piece) => [...piece.map((point) => point[axis]), null]);
  return { x: coordinate(0), y: coordinate(1) };
}

// Draw one line of the plane: the input and the output above, and the residual below.
function drawCurves(target, plane, along, line) {
  const axis = plane.axes[along], x = axis.positions;
  const channels = plane.axes[1].positions.length;
  const cut = (values) => x.map((_, k) => values[along ? line * channels + k : k * channels + line]);
  // An input on a coarser grid repeats its samples, and each is drawn only once.
  const distinct = (values) => values.map((value, k) => (axis.distinct[0][k] ? value : null));
  const [input, residual] = [plane.input, plane.residual].map(cut).map(distinct);
  const [output, sigma, filled] = [plane.output, plane.sigma, plane.filled].map(cut);
  const runs = runsOf(x, output, plane.isPhase);
  // Each run as [position, sample] pairs. A lone sample is drawn nearly as wide as its cell.
  const spans = runs.map((run) => (run.length > 1 ? run.map((k) => [x[k], k]) : [-0.4, 0.4].map((d) => [x[run[0]] + d, run[0]])));
  // The outline of an error band runs forth along its top, and back along its bottom.
  const outline = (span, centre) => [
    ...span.map(([at, k]) => [at, centre(k) + sigma[k]]),
    ...span.map(([at, k]) => [at, centre(k) - sigma[k]]).reverse(),
  ];
  const band = (centre, yaxis) => ({
    ...path(spans.map((span) => outline(span, centre))),
    name: plane.sigmaName, mode: "none", fill: "toself", fillcolor: "rgba(0, 114, 178, 0.25)",
    hoverinfo: "skip", yaxis, showlegend: yaxis === "y",
  });
  const limits = curveRange([input, output], plane.least);
  const [, residualReach] = curveRange([residual, sigma].flatMap((curve) => [curve, curve.map((value) => value && -value)]), LEAST_CHANGE * plane.least);
  const residualLimits = [-residualReach, residualReach];
  const inside = (value, [low, high] = limits) => Math.min(Math.max(value, low + 0.03 * (high - low)), high - 0.03 * (high - low));
  // Triangles at the edge of a panel point to the values that lie beyond it.
  const beyond = (curves, ends, yaxis) => {
    const lost = curves.flatMap((curve) => curve.flatMap((value, k) => (value !== null && (value < ends[0] || value > ends[1]) ? [[x[k], value]] : [])));
    const symbol = lost.map(([, value]) => (value > ends[1] ? "triangle-up" : "triangle-down"));
    return {
      ...points("beyond the axis", lost.map(([at, value]) => [at, inside(value, ends)]), { symbol, color: "#1c2430", size: 8 }),
      customdata: lost.map(([, value]) => value), cliponaxis: false, hoverinfo: undefined, hovertemplate: "%{customdata:.4g}", yaxis, showlegend: yaxis === "y",
    };
  };
  const here = plane.axes[1 - along].positions[line];
  const outliers = outliersOf(plane).filter((at) => Math.abs(at[1 - along] - here) < 0.01).map((at) => {
    const k = x.findIndex((place) => Math.abs(place - at[along]) < 0.01);
    return [at[along], inside(input[k] ?? limits[1])];
  });
  const dots = { mode: "markers", marker: { color: GREY, size: x.length > 300 ? 3 : 5 }, text: axis.labels, hovertemplate: "%{text}: %{y:.4g}" };
  const traces = [
    ...(sigma.some((value) => value !== null) ? [band((k) => output[k], "y"), band(() => 0, "y2")] : []),
    { ...dots, name: "before", x, y: input },
    { ...path(spans.map((span) => span.map(([at, k]) => [at, output[k]]))), name: "after", mode: "lines", line: { color: BLUE, width: 1.6 }, hovertemplate: "%{y:.4g}" },
    points("filled", x.flatMap((at, k) => (filled[k] ? [[at, output[k]]] : [])), { symbol: "circle-open", color: GREEN, size: 6 }),
    beyond([input, output], limits, "y"),
    beyond([residual], residualLimits, "y2"),
    points("outlier", outliers, OUTLIER),
    rules(stepsAlong(plane, along), limits, true, STEP),
    rules(axis.gaps, limits, true, { name: "long gap, drawn shorter", line: { color: "#b8bec8", width: 1, dash: "dot" } }),
    { ...dots, name: "before − after", x, y: residual, yaxis: "y2", showlegend: false },
  ];
  return Plotly.react(target, traces, {
    height: 370, margin: { l: 60, r: 50, t: 26, b: 44 }, font: FONT,
    legend: { orientation: "h", y: 1, yanchor: "bottom", traceorder: "normal" },
    xaxis: axisOf(axis, { anchor: "y2", title: { text: axis.title, standoff: 4 } }),
    yaxis: { domain: [0.33, 1], range: limits, title: { text: plane.unit }, zeroline: false },
    yaxis2: { domain: [0, 0.27], range: residualLimits, title: { text: "before − after" }, zerolinecolor: "#b8bec8" },
  }, CONFIG);
}
