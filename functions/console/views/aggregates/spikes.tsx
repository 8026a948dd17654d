import { MINUTE_MS } from '../../../../shared/base/time.js';
import { formatMinutes } from '../../text/format.js';
import { Button } from '../../ui/controls.js';
import { Alert } from '../../ui/layout.js';
import { formatStat } from './columns.js';
import type { AggregatesModel, Drawing } from './model.js';
import { keyOf, labelOf } from './plot.js';

/** To either side of a spike's peak. */
const ZOOM_BUCKETS = 36;
/** Any other is shown by a click on its row. */
const MAX_LISTED = 3;

/** When the drawn groups spiked, each with the way to a chart that shows it whole. */
export function Spikes({ model, drawing }: { model: AggregatesModel; drawing: Drawing }) {
  const { answer, drawn, courses, plot, timeline, spikes } = drawing;
  const own = answer.rule.aggregateByMinutes;
  const doubt = `Spikes that are shorter than ${formatMinutes(answer.trends.stepMinutes)} may not show.`;
  if (!spikes) return <small role="status">Looking for short spikes…</small>;
  const found = drawn.flatMap((row) => {
    const spike = courses.get(keyOf(row))?.spike;
    if (!spike || timeline.stepMinutes === own) return [];
    const [timeMs, marginMs] = [Date.parse(spike.time), ZOOM_BUCKETS * own * MINUTE_MS];
    const [value, usual] = [spike.value, spike.usual].map((each) => formatStat(plot.column, each));
    const zoom = () => model.pick(row, { ...model.rangeOf(timeMs - marginMs, timeMs + marginMs), step: String(own) });
    return (
      <Alert tone="warn">
        <span>
          A spike{row.group && ` on ${labelOf(row)}`}: {plot.column.label} per {formatMinutes(own)} reached {value} at{' '}
          {model.clock.format(timeMs)}, and is usually about {usual}.
        </span>
        <Button label="Zoom in" look="small" press={zoom} />
      </Alert>
    );
  });
  const { error, result } = spikes;
  return (
    <>
      {found.slice(0, MAX_LISTED)}
      {error && <Alert tone="warn">{`${doubt} The search for them failed: ${error.message}`}</Alert>}
      {result?.isComplete === false && <Alert tone="warn">{doubt} This range has too much to search it all.</Alert>}
    </>
  );
}
