// Draw a small panel for each station: before and after, with both polarisations overlaid. Plotly would
// take many seconds for hundreds of panels, so these are plain canvases.
//
// A *cut* is { set, along, line }: one curve through each station of a set. A panel has several cuts
// side by side for the spectral windows of a bandpass.

const POLARISATION_COLOURS = ["#0072b2", "#d55e00"];
const PANEL = { width: 176, widthPerWindow: 64, height: 78, left: 40, top: 2, bottom: 3, labels: 11 }; // pixels

// The elements that are overlaid: those on the diagonal.
const overlaid = (set) => (set.polarisations.length === 4 ? [0, 3] : set.polarisations.map((_, k) => k));

// A station's cells along one of the lines that all stations have.
function cellsOfLine(set, station, along, line) {
  const axes = set.grids[station.grid];
  const channels = axes[1].positions.length, across = axes[1 - along].shared[line];
  return axes[along].shared.map((k) => (along ? across * channels + k : k * channels + across));
}

// A station's curves in one cut, a curve for each polarisation. Their `x` is in steps, from 0 to `span`.
function curvesOf({ set, along, line }, station, isPhase) {
  const axis = set.grids[1][along];
  const cells = cellsOfLine(set, station, along, line);
  return overlaid(set).map((element, k) => {
    const plane = unpackPlane(set, station, element, isPhase, cells);
    return {
      x: axis.positions.map((position) => position + 0.5), span: axis.positions.at(-1) + 1,
      before: plane.input.map((value, sample) => (axis.distinct[0][sample] ? value : null)), after: plane.output,
      colour: POLARISATION_COLOURS[k], least: plane.least, isPhase: plane.isPhase,
    };
  });
}

// Add whole turns to curves of phases, so that they lie as near to the first as they can.
function gatherPhases(curves) {
  let first;
  for (const curve of curves) {
    const middle = median([...curve.before, ...curve.after].filter((value) => value !== null));
    if (!curve.isPhase || middle === undefined) continue;
    first ??= middle;
    const turn = (value) => (value === null ? null : value + 360 * Math.round((first - middle) / 360));
    [curve.before, curve.after] = [curve.before.map(turn), curve.after.map(turn)];
  }
}

// Paint the dots of `before`, or the line of `after`. A value beyond the range becomes a triangle at its edge.
function paintCurve(context, curve, name, toX, toY, [low, high]) {
  const values = curve[name], x = curve.x.map((position) => toX(position / curve.span));
  const clipped = (value) => toY(Math.min(Math.max(value, low), high));
  context.fillStyle = context.strokeStyle = curve.colour;
  if (name === "before") {
    const size = (toX(1) - toX(0)) / values.length < 2 ? 1.6 : 3;
    context.globalAlpha = 0.4;
    values.forEach((value, k) => value !== null && context.fillRect(x[k] - size / 2, clipped(value) - size / 2, size, size));
    context.globalAlpha = 1;
  } else {
    context.beginPath();
    for (const run of runsOf(curve.x, values, curve.isPhase)) {
      context.moveTo(x[run[0]] - (run.length > 1 ? 0 : 2), clipped(values[run[0]])); // a lone sample is a dash
      for (const k of run) context.lineTo(x[k] + (run.length > 1 ? 0 : 2), clipped(values[k]));
    }
    context.stroke();
  }
  context.beginPath();
  values.forEach((value, k) => {
    if (value === null || (value >= low && value <= high)) return;
    const tip = clipped(value), base = tip + (value > high ? 5 : -5);
    context.moveTo(x[k], tip);
    context.lineTo(x[k] - 3, base);
    context.lineTo(x[k] + 3, base);
  });
  context.fill();
}

// Paint a station's windows, each { label, curves }, side by side and on one scale.
function paintPanel(canvas, windows) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = "9px system-ui, sans-serif";
  const curves = windows.flatMap((window) => window.curves);
  const series = curves.flatMap((curve) => [curve.before, curve.after]);
  const write = (text, x, y, align) => {
    [context.fillStyle, context.textAlign] = ["#556", align];
    context.fillText(text, x, y);
  };
  if (series.every((values) => values.every((value) => value === null))) return write("flagged", width / 2, height / 2, "center");
  const limits = curveRange(series, extent(curves.map((curve) => curve.least))[1]);
  const share = (width - PANEL.left) / windows.length;
  const hasLabels = windows.length > 1 && share > 34;
  const bottom = height - (hasLabels ? PANEL.labels : PANEL.bottom);
  const toY = (value) => bottom + ((PANEL.top - bottom) * (value - limits[0])) / (limits[1] - limits[0]);
  const decimals = Math.min(Math.max(1 - Math.floor(Math.log10(limits[1] - limits[0])), 0), 12);
  const [lowest, highest] = limits.map((limit) => Number(limit.toFixed(decimals)).toFixed(decimals)); // never -0
  write(highest, PANEL.left - 2, PANEL.top + 7, "right");
  write(lowest, PANEL.left - 2, bottom, "right");
  windows.forEach((window, k) => {
    const toX = (fraction) => PANEL.left + share * k + (share - 2) * fraction;
    context.fillStyle = "#f4f6f8";
    context.fillRect(toX(0), PANEL.top, share - 2, bottom - PANEL.top);
    if (hasLabels) write(window.label, toX(0.5), height - 2, "center");
    for (const name of ["before", "after"]) {
      for (const curve of window.curves) paintCurve(context, curve, name, toX, toY, limits);
    }
  });
}

function newElement(tag, className, text = "") {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

// Fill `target` with a button for each station. A click calls onChoice(cut, station).
function drawOverview(target, cuts, isPhase, mostChangedFirst, onChoice) {
  const byIndex = new Map(); // a station's entry in each cut, if it has one
  cuts.forEach(({ set }, k) => {
    for (const station of set.stations) {
      if (!byIndex.has(station.index)) byIndex.set(station.index, cuts.map(() => null));
      byIndex.get(station.index)[k] = station;
    }
  });
  const panels = Array.from(byIndex, ([index, entries]) => {
    const known = entries.filter(Boolean);
    const windows = cuts.map((cut, k) => ({ label: `spw ${cut.set.spw}`, curves: entries[k] ? curvesOf(cut, entries[k], isPhase) : [] }));
    gatherPhases(windows.flatMap((window) => window.curves));
    const fault = known.every((station) => station.fault === known[0].fault) ? known[0].fault : "";
    const canvas = newElement("canvas", ""), button = newElement("button", "panel");
    canvas.style.height = `${PANEL.height}px`;
    button.append(newElement("span", "name", known[0].name), newElement("span", "fault", fault), canvas);
    button.dataset.station = index;
    button.onclick = (event) => {
      const box = canvas.getBoundingClientRect();
      const under = Math.floor((cuts.length * (event.clientX - box.left - PANEL.left)) / (box.width - PANEL.left));
      const k = entries[under] ? under : entries.indexOf(known[0]);
      onChoice(cuts[k], entries[k]);
    };
    const novelty = [0, 1].map((k) => extent(known.map((station) => station.novelty[k]))[1]);
    return Object.assign(button, { windows, canvas, novelty, index });
  });
  const byNovelty = (a, b) => b.novelty[0] - a.novelty[0] || b.novelty[1] - a.novelty[1];
  panels.sort((a, b) => (mostChangedFirst && byNovelty(a, b)) || a.index - b.index);
  const width = PANEL.width + PANEL.widthPerWindow * (cuts.length - 1);
  target.style.gridTemplateColumns = `repeat(auto-fill, minmax(min(${width}px, 100%), 1fr))`;
  painter.disconnect();
  target.replaceChildren(...panels);
  for (const panel of panels) painter.observe(panel.canvas);
}

// A canvas is painted once it has its size, and again whenever that changes.
const painter = new ResizeObserver((changes) => {
  for (const { target } of changes) paintPanel(target, target.parentNode.windows);
});

function drawOverviewKey(target, set) {
  const names = overlaid(set).map((k) => set.polarisations[k]);
  target.replaceChildren(...(names.length > 1 ? names : []).map((name, k) => {
    const key = newElement("b", "", `■ ${name} `);
    key.style.color = POLARISATION_COLOURS[k];
    return key;
  }));
}

const placeName = (axis, sample) => axis.phrase.replace("{}", axis.labels.at(sample));

// Say what the axes of the panels are.
function overviewNote(cuts, isPhase) {
  const axisAt = (cut) => cut.set.grids[1][cut.along];
  const [first, last] = [axisAt(cuts[0]), axisAt(cuts.at(-1))];
  const [from, to] = [placeName(first, 0), placeName(last, -1)];
  const sentences = [
    `Each panel shows the ${isPhase ? cuts[0].set.unit : "amplitude"} on its own scale,`,
    from === to ? `at ${from}.` : `against ${cuts[0].along ? "frequency" : "time"} from ${from} to ${to}.`,
  ];
  if (cuts.length > 1) sentences.push(`The ${cuts.length} spectral windows stand side by side, in order of frequency.`);
  return sentences.join(" ");
}
