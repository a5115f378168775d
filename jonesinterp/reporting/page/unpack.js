// Decode the gains that packing.py packed into the page. Its docstring describes the layers.

const HAS_INPUT = 1, HAS_OUTPUT = 2, LAYERS = 6;
// The layers after the marks.
const AMPLITUDE = 0, PHASE = 1, AMPLITUDE_RESIDUAL = 2, PHASE_RESIDUAL = 3, LOG_ERROR = 4;

// Return the bytes that an element's text holds, gzipped and in base64.
async function inflate(element) {
  const packed = Uint8Array.from(atob(element.textContent), (c) => c.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

// Return a set's header, which is its first line, with the rest as `bytes`.
async function unpackSet(element) {
  const bytes = await inflate(element);
  const end = bytes.indexOf("\n".charCodeAt(0));
  const header = JSON.parse(new TextDecoder().decode(bytes.subarray(0, end)));
  return { ...header, bytes: bytes.subarray(end + 1) };
}

// Decode the phase or the amplitude of one station's element. Returns the axes, and flat arrays that
// are null where there is nothing to show. They are by (slot, channel), or hold the `chosen` cells.
function unpackPlane(set, station, element, isPhase, chosen) {
  const axes = set.grids[station.grid];
  const cells = axes[0].positions.length * axes[1].positions.length;
  const start = station.offset + element * LAYERS * cells;
  const bytesOf = (k) => {
    const all = set.bytes.subarray(start + k * cells, start + (k + 1) * cells);
    return chosen ? chosen.map((cell) => all[cell]) : all;
  };
  const marks = bytesOf(0);
  const layer = (k) => {
    const [middle, scale, low, step] = station.codes[element][k];
    return Array.from(bytesOf(k + 1), (byte) => middle + scale * Math.sinh(low + step * byte));
  };
  const amplitude = layer(AMPLITUDE);
  const base = layer(isPhase ? PHASE : AMPLITUDE);
  const residual = layer(isPhase ? PHASE_RESIDUAL : AMPLITUDE_RESIDUAL);
  const logError = layer(LOG_ERROR);
  const factor = isPhase ? set.perDegree : 1;
  // Evaluate value(cell) wherever a cell has all the marks that are needed.
  const where = (needed, value) => base.map((_, k) => ((marks[k] & needed) === needed ? factor * value(k) : null));
  const share = Math.sqrt(isPhase ? set.phaseShare : 1 - set.phaseShare);
  const sigma = (k) => share * Math.exp(logError[k]) * (isPhase ? 180 / Math.PI / amplitude[k] : 1);
  const [medianAmplitude] = station.codes[element][AMPLITUDE];
  return {
    axes,
    input: where(HAS_INPUT, (k) => base[k] + residual[k]),
    output: where(HAS_OUTPUT, (k) => base[k]),
    residual: where(HAS_INPUT | HAS_OUTPUT, (k) => residual[k]),
    sigma: set.errorSource && station.hasErrors ? where(HAS_OUTPUT, sigma) : base.map(() => null),
    sigmaName: set.errorSource === "fit" ? "expected error (1 sigma)" : "error that the file states (1 sigma)",
    filled: Array.from(marks, (mark) => mark === HAS_OUTPUT),
    least: isPhase ? factor : 0.01 * (medianAmplitude || 1), // the narrowest range to draw
    isPhase: isPhase && factor === 1, // a parameter does not wrap
    unit: isPhase ? set.unit : "amplitude",
    events: station.events,
  };
}
