import { SPIKE } from './ranking.js';

const [WIDTH, HEIGHT] = [120, 22];
const MAX_POINTS = 240;

/** Keeps the largest of each few values, so that a spike stays. */
function thinned(values: (number | null)[]): (number | null)[] {
  const each = Math.ceil(values.length / MAX_POINTS);
  return Array.from({ length: Math.ceil(values.length / each) }, (_, index) => {
    const numbers = values.slice(index * each, (index + 1) * each).filter((value) => value !== null);
    return numbers.length > 0 ? Math.max(...numbers) : null;
  });
}

/** Only a spike reaches the top, so that the usual ups and downs look as small as they are. */
export function Trend({ values, rise = 0 }: { values: (number | null)[]; rise?: number }) {
  const shown = thinned(values);
  const numbers = shown.filter((value) => value !== null);
  if (numbers.length === 0 && rise < SPIKE) return null;
  const [least, most] = [Math.min(0, ...numbers), Math.max(0, ...numbers) * Math.max(1, SPIKE / Math.max(rise, 1.5))];
  const points = shown.flatMap((value, index) => {
    if (value === null) return [];
    const [x, y] = [index / (shown.length - 1 || 1), (most - value) / (most - least) || Number(most === least)];
    return `${(1 + x * (WIDTH - 2)).toFixed(1)} ${(2 + y * (HEIGHT - 4)).toFixed(1)}`;
  });
  return (
    <span class={['trend', { spiked: rise >= SPIKE }]}>
      <svg viewBox={`0 0 ${WIDTH} ${HEIGHT}`} aria-hidden="true">
        {points.length > 0 && <path d={`M${points.join('L')}h0`} />}
      </svg>
      {rise >= SPIKE && (
        <span class="badge warn" title={`At its peak, about ${Math.round(rise)} times its usual value`}>
          spike
        </span>
      )}
    </span>
  );
}
