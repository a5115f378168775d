// Choose the ranges of axes and colour scales, and where curves break. The constants are those of axes.py.

const HOLE = 2.5; // steps; samples that are further apart are not joined
const TREND_SAMPLES = 7, SCATTER_REACH = 4;

const median = (values) => Float64Array.from(values).sort()[values.length >> 1];
const extent = (values) => values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);

// A range that a few diverged solutions do not stretch, and that rounding does not fill. It starts
// from the quantiles `tail` and 1 - `tail`, takes in the values near those, and is at least `least`.
function range(values, least, aboutZero, tail = 0.01) {
  const sorted = Float64Array.from(values.filter((value) => value !== null)).sort();
  const skipped = Math.floor(tail * sorted.length);
  let low = sorted[skipped] ?? 0, high = sorted[sorted.length - 1 - skipped] ?? 0;
  const near = sorted.filter((value) => Math.abs(value - (low + high) / 2) <= 0.85 * (high - low));
  [low, high] = [near[0] ?? low, near.at(-1) ?? high];
  const middle = aboutZero ? 0 : (low + high) / 2;
  const reach = Math.max(1.06 * Math.max(high - middle, middle - low), least / 2);
  return [middle - reach, middle + reach];
}

// The values of a curve, less those that lie far outside the range of its running median.
function withoutOutliers(curve) {
  const values = curve.filter((value) => value !== null);
  if (values.length < 2 * TREND_SAMPLES) return values;
  const [low, high] = extent(values.slice(TREND_SAMPLES - 1).map((_, k) => median(values.slice(k, k + TREND_SAMPLES))));
  const scatter = median(values.slice(1).map((value, k) => Math.abs(value - values[k])));
  const reach = SCATTER_REACH * scatter + (high - low) / 2;
  return values.filter((value) => value >= low - reach && value <= high + reach);
}

// A range, at least `least` wide, that holds all of some curves but their outliers.
function curveRange(curves, least) {
  const values = curves.flatMap(withoutOutliers);
  const [low, high] = values.length ? extent(values) : [0, 0];
  const reach = Math.max(0.58 * (high - low), least / 2);
  return [(low + high) / 2 - reach, (low + high) / 2 + reach];
}

// Cut a curve into the runs that no gap, flag or wrap of the phase interrupts.
function runsOf(x, values, isPhase) {
  const runs = [];
  values.forEach((value, k) => {
    if (value === null) return;
    const joins = k && values[k - 1] !== null && x[k] - x[k - 1] <= HOLE && !(isPhase && Math.abs(value - values[k - 1]) > 180);
    if (joins) runs.at(-1).push(k);
    else runs.push([k]);
  });
  return runs;
}
