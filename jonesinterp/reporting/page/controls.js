// Run the table and the selectors, and redraw when they change. Names from the file only ever become
// textContent, so that none can be taken for HTML.

const byId = (id) => document.getElementById(id);
const body = document.querySelector("tbody");
const packedSets = document.querySelectorAll(".packed");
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

// The line that has the most input, and of equals the most central. Here and in draw.js, `along` is
// the curve's axis, 0 for time or 1 for frequency, and a line is an index on the other axis.
function fullestLine(plane, along) {
  const [slots, channels] = plane.axes.map((axis) => axis.positions.length);
  const counts = new Array(along ? slots : channels).fill(0);
  plane.input.forEach((value, k) => {
    if (value !== null) counts[along ? Math.floor(k / channels) : k % channels] += 1;
  });
  const most = Math.max(...counts);
  const best = counts.flatMap((count, k) => (count === most ? [k] : []));
  return best[Math.floor(best.length / 2)];
}

// Explain the frame, any thinning and the marks. `sizes` are the slots and channels that are drawn.
function caption(set, station, sizes) {
  const sentences = [`Drawn in the frame "${set.frame}"${set.asTheyAre ? ", beside the input in its original frame" : ", with the input turned to match"}.`];
  if (sizes[0] < set.whole[0] || sizes[1] < set.whole[1]) {
    sentences.push(`Thinned to ${sizes[0]} of ${set.whole[0]} slots and ${sizes[1]} of ${set.whole[1]} channels; the worst stations keep more.`);
  }
  if (station.events.length < station.allEvents) {
    sentences.push(`${station.events.length} of its ${station.allEvents} outliers and steps are marked.`);
  }
  if (Math.min(...sizes) > 1) {
    sentences.push("In the waterfalls, grey is flagged or a gap, crosses are outliers, dashes are steps, and green dots were filled.");
  }
  return sentences.join(" ");
}

// Draw what the selectors show, or else the wanted station. `keepsLine` leaves the slider alone.
async function draw(wantedStation, keepsLine) {
  const index = byId("set").selectedIndex;
  if (!unpacked.has(index)) unpacked.set(index, await unpackSet(packedSets[index]));
  const set = unpacked.get(index);
  const listed = [...set.stations].sort((a, b) => a.index - b.index);
  offer(byId("station"), listed.map((entry) => [entry.name, entry.index]), wantedStation);
  offer(byId("polarisation"), set.polarisations.map((name, k) => [name, k]));
  const station = listed[byId("station").selectedIndex];
  const plane = unpackPlane(set, station, byId("polarisation").selectedIndex, byId("quantity").value === "phase");
  const sizes = plane.axes.map((axis) => axis.positions.length);
  const isPlane = Math.min(...sizes) > 1;
  const onlyAxis = sizes[1] > 1 ? 1 : 0;
  const along = isPlane ? byId("along").selectedIndex : onlyAxis;
  const line = byId("line");
  line.max = sizes[1 - along] - 1;
  if (!keepsLine) line.value = fullestLine(plane, along);
  const other = plane.axes[1 - along];
  byId("place").textContent = `${other.labels[line.value]} ${other.unit}`;
  byId("cut").hidden = byId("waterfalls").hidden = !isPlane;
  if (isPlane) await drawWaterfalls(byId("waterfalls"), plane);
  await drawCurves(byId("curves"), plane, along, +line.value);
  const isMissing = wantedStation !== undefined && wantedStation !== String(station.index);
  byId("caption").textContent = (isMissing ? "That station was thinned out; this is another. " : "") + caption(set, station, sizes);
  const at = `${index} ${station.index}`;
  for (const row of body.rows) row.classList.toggle("chosen", row.dataset.at === at);
  document.body.dataset.drawn = `${at} ${byId("polarisation").value} ${byId("quantity").value} ${along}`;
}

const enqueue = (work) => { queue = queue.then(work).catch((error) => console.error(error)); };

// Draw a row of the table. Its `data-at` is "SET STATION", with no SET if that cannot be drawn.
function choose(row) {
  const [set, station] = row.dataset.at.split(" ");
  if (set === "") {
    byId("caption").textContent = "That set was thinned out, so it cannot be drawn.";
    return;
  }
  byId("set").selectedIndex = +set;
  enqueue(() => draw(station));
}

for (const heading of document.querySelectorAll("thead th")) heading.onclick = () => sortBy(heading);
body.onclick = (event) => choose(event.target.closest("tr"));
for (const id of ["set", "station", "along"]) byId(id).onchange = () => enqueue(() => draw());
for (const id of ["polarisation", "quantity", "line"]) byId(id).oninput = () => enqueue(() => draw(undefined, true));
// Unpack and run Plotly, and then draw the worst station that can be drawn.
enqueue(async () => {
  const script = document.createElement("script");
  script.textContent = new TextDecoder().decode(await inflate(byId("library")));
  document.head.append(script);
});
choose(Array.from(body.rows).find((row) => !row.dataset.at.startsWith(" ")) ?? { dataset: { at: "0 0" } });
