// Run the table and the selectors, and redraw when they change. Names from the file only ever become
// textContent, so that none can be taken for HTML.

const byId = (id) => document.getElementById(id);
const body = document.querySelector("tbody");
const packedSets = document.querySelectorAll(".packed");
const opening = byId("pictures").dataset; // the station and the element to show first
const unpacked = new Map();
let queue = Promise.resolve(); // drawing is asynchronous, so each request waits for the one before

// Sort the table by a column: names ascending and numbers descending, and then each time reversed.
function sortBy(heading) {
  const isText = heading.classList.contains("text");
  const order = heading.getAttribute("aria-sort") ?? (isText ? "descending" : "ascending");
  const sign = order === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const names = new Intl.Collator("en", { numeric: true });
  const keyed = Array.from(body.rows, (row) => [row.cells[heading.cellIndex].textContent.trim(), row]);
  const number = (text) => (text ? parseFloat(text) : -1);
  keyed.sort(([a], [b]) => sign * (isText ? names.compare(a, b) : number(a) - number(b)));
  body.append(...keyed.map(([, row]) => row));
}

// Offer [text, value] pairs, and keep the choice if it is still there.
function offer(select, choices, wanted = select.value) {
  select.replaceChildren(...choices.map(([text, value]) => new Option(text, value)));
  select.selectedIndex = Math.max(choices.findIndex(([, value]) => String(value) === wanted), 0);
}

// The line that has the most input, and of equals the most central. Here and in the other scripts,
// `along` is the curve's axis, 0 for time or 1 for frequency, and a line is an index on the other axis.
function fullestLine(set, stations, along) {
  const counts = set.grids[0][1 - along].shared.map((_, line) => stations.reduce((count, station) => {
    const marks = set.bytes.subarray(station.offset);
    return count + cellsOfLine(set, station, along, line).filter((cell) => marks[cell] & HAS_INPUT).length;
  }, 0));
  const [, most] = extent(counts);
  const best = counts.flatMap((count, k) => (count === most ? [k] : []));
  return best[best.length >> 1];
}

async function setAt(index) {
  if (!unpacked.has(index)) unpacked.set(index, { ...(await unpackSet(packedSets[index])), index });
  return unpacked.get(index);
}

// Curves run along the chosen axis, or along the only one that has several samples.
const hasTwoAxes = (set) => Math.min(...set.whole) > 1;
const axisOfCurves = (set) => (hasTwoAxes(set) ? byId("along").selectedIndex : +(set.whole[1] > 1));

// A parameter such as TEC is packed as a phase, and has no amplitude.
const showsPhase = (set) => set.isParameter || byId("quantity").value === "phase";

// Say how the files were turned to be drawn together.
function frameNote(set) {
  if (set.asStored) return "Both files are drawn as they are stored.";
  if (set.frame === "input") return "The output is drawn as it is stored, and the input was put into the same frame.";
  return `Both files were put into the frame "${set.frame}" for these pictures.`;
}

// Say so if only some of the solutions are drawn. `sizes` are the slots and channels that are.
function samplingNote(set, sizes) {
  const nouns = ["solution intervals", "channels"];
  const counts = sizes.flatMap((size, k) => (size < set.whole[k] ? [`${size} of the ${set.whole[k]} ${nouns[k]}`] : []));
  return counts.length ? `To keep the page small, only ${counts.join(" and ")} are drawn.` : "";
}

// Draw all stations of the chosen set, beside those of the other spectral windows of its bandpass.
async function showOverview(keepsLine) {
  const select = byId("set");
  const set = await setAt(select.selectedIndex);
  const along = axisOfCurves(set);
  const { band } = select.selectedOptions[0].dataset;
  const options = along && band ? Array.from(select.options).filter((option) => option.dataset.band === band) : select.selectedOptions;
  const windows = await Promise.all(Array.from(options, (option) => setAt(option.index)));
  windows.sort((a, b) => a.lowestFrequency - b.lowestFrequency);
  const slider = byId("overview-line"), other = set.grids[0][1 - along];
  slider.max = other.shared.length - 1;
  if (!keepsLine) slider.value = fullestLine(set, set.stations, along);
  byId("overview-place").textContent = placeName(other, other.shared[slider.value]);
  byId("overview-cut").hidden = !hasTwoAxes(set);
  // Each window is drawn at its own slot that is nearest to the chosen one.
  const lineOf = (window) => {
    if (window === set) return +slider.value;
    const distances = window.seconds.map((time) => Math.abs(time - set.seconds[slider.value]));
    return distances.indexOf(extent(distances)[0]);
  };
  const cuts = windows.map((window) => ({ set: window, along, line: lineOf(window) }));
  byId("quantity").hidden = set.isParameter;
  const isPhase = showsPhase(set);
  drawOverview(byId("panels"), cuts, isPhase, byId("order").selectedIndex === 0, (cut, station) => {
    choose(`${cut.set.index} ${station.index}`, cut.line);
  });
  drawOverviewKey(byId("key"), set);
  const sizes = set.grids[0].map((axis) => axis.shared.length);
  byId("overview-caption").textContent = [overviewNote(cuts, isPhase), samplingNote(set, sizes)].join(" ");
}

// Draw the chosen station, or else the wanted one. `line` is among those that all stations have; if
// it is null the slider stays, and if it is undefined the fullest line is drawn.
async function showStation(wantedStation, line) {
  const set = await setAt(byId("set").selectedIndex);
  const listed = [...set.stations].sort((a, b) => a.index - b.index);
  offer(byId("station"), listed.map((entry) => [entry.name, entry.index]), wantedStation);
  offer(byId("polarisation"), set.polarisations.map((name, k) => [name, k]), byId("polarisation").value || opening.element);
  byId("polarisation").parentNode.hidden = set.polarisations.length === 1;
  const station = listed[byId("station").selectedIndex];
  const plane = unpackPlane(set, station, byId("polarisation").selectedIndex, showsPhase(set));
  const sizes = plane.axes.map((axis) => axis.positions.length);
  const along = axisOfCurves(set);
  const slider = byId("line"), other = plane.axes[1 - along];
  slider.max = sizes[1 - along] - 1;
  if (line !== null) slider.value = other.shared[line ?? fullestLine(set, [station], along)];
  byId("place").textContent = placeName(other, slider.value);
  byId("cut").hidden = byId("waterfalls").hidden = !hasTwoAxes(set);
  if (hasTwoAxes(set)) await drawWaterfalls(byId("waterfalls"), plane);
  await drawCurves(byId("curves"), plane, along, +slider.value);
  const isMissing = wantedStation !== undefined && wantedStation !== String(station.index);
  byId("caption").textContent = [
    isMissing && "The station that you chose was left out to keep the page small, so this is another.",
    [...plane.input, ...plane.output].every((value) => value === null) && "All that would be drawn here is flagged.",
    hasTwoAxes(set) && "In the waterfalls, grey means flagged or not observed, crosses mark outliers, dashes mark steps, and green dots mark filled gaps.",
    station.events.length < station.allEvents && `Only ${station.events.length} of the ${station.allEvents} outliers and steps are marked.`,
    samplingNote(set, sizes),
    frameNote(set),
  ].filter(Boolean).join(" ");
  for (const row of body.rows) row.classList.toggle("chosen", row.dataset.at === `${set.index} ${station.index}`);
  for (const panel of byId("panels").children) panel.classList.toggle("chosen", panel.dataset.station === String(station.index));
}

const enqueue = (work) => { queue = queue.then(work).catch((error) => console.error(error)); };

// Go to a station's detailed view. `at` is "SET STATION", with no SET if that cannot be drawn.
function choose(at, line) {
  const [set, station] = at.split(" ");
  enqueue(async () => {
    if (set === "") {
      byId("caption").textContent = "Those solutions were left out to keep the page small, so the pictures have not changed.";
    } else {
      const isNewSet = byId("set").selectedIndex !== +set;
      byId("set").selectedIndex = +set;
      if (isNewSet) await showOverview(false);
      await showStation(station, line);
    }
    byId("detail").scrollIntoView({ block: "nearest" });
  });
}

for (const heading of document.querySelectorAll("thead th")) heading.onclick = () => sortBy(heading);
for (const list of [body, byId("worst")]) {
  list.onclick = (event) => {
    const target = event.target.closest("[data-at]");
    if (target) choose(target.dataset.at);
  };
}
const react = (id, work) => { byId(id).oninput = () => enqueue(work); };
for (const id of ["set", "along"]) react(id, () => showOverview(false).then(() => showStation()));
for (const id of ["quantity", "order", "overview-line"]) react(id, () => showOverview(true).then(() => showStation(undefined, null)));
for (const id of ["polarisation", "line"]) react(id, () => showStation(undefined, null));
react("station", () => showStation());
// Open on what changed most. The overview needs no Plotly, so it is drawn before that is unpacked.
if (packedSets.length) {
  enqueue(async () => {
    const { whole } = await setAt(byId("set").selectedIndex);
    byId("along").selectedIndex = +(whole[1] > whole[0]);
    await showOverview(false);
    const script = document.createElement("script");
    script.textContent = new TextDecoder().decode(await inflate(byId("library")));
    document.head.append(script);
    await showStation(opening.station);
  });
}
