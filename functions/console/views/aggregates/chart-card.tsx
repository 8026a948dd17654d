import { formatMinutes, formatValue } from '../../text/format.js';
import { Button, type Option, run, Select } from '../../ui/controls.js';
import { Card } from '../../ui/layout.js';
import { BucketTable } from './bucket-table.js';
import { Chart } from './chart.js';
import { subjectOf } from './columns.js';
import type { AggregatesModel, Drawing } from './model.js';
import { paged } from './pager.js';
import { keyOf } from './plot.js';
import { SPIKE } from './ranking.js';
import { Spikes } from './spikes.js';
import { stepsOf } from './steps.js';

const PERIOD_ROWS = 25;

type Props = { model: AggregatesModel; drawing: Drawing };

/** What the lines are, and what is left out. */
function noteOf({ answer, courses, picked, drawn, plot }: Drawing): string {
  const { column, levels } = plot;
  const largest = column.addsUp ? 'the largest totals' : 'the highest peaks';
  const hasSpike = drawn.some((row) => (courses.get(keyOf(row))?.rise ?? 0) >= SPIKE);
  const measure = hasSpike ? 'those that spiked, and the busiest that fit their scale' : largest;
  const known = answer.trends.groups.size;
  const among = known < answer.rows.length - 1 ? `, among the ${formatValue(known)} busiest` : '';
  const own = formatMinutes(answer.rule.aggregateByMinutes);
  return [
    picked.length > drawn.length &&
      `${drawn.length} of ${formatValue(picked.length)} groups: ${measure}${among}. Click a row for its own chart.`,
    column.thresholds.length > 0 && levels.length === 0 && `Its threshold is for ${own}, and shows at that step.`,
    plot.peaks.length > 0 && `A dotted stem is a spike, per ${own}.`,
    'Drag to zoom.',
  ]
    .filter(Boolean)
    .join(' ');
}

function Periods({ model, drawing: { answer, timeline, drawn } }: Props) {
  const all = drawn.flatMap((row) => timeline.groups.get(keyOf(row)) ?? []);
  if (drawn.length > 1) all.sort((a, b) => a.time.localeCompare(b.time));
  const { rows, pager } = paged(all, PERIOD_ROWS, model.periodsPage, (page) => (model.periodsPage = page));
  return (
    <>
      <BucketTable buckets={rows} columns={answer.columns} clock={model.clock} />
      {pager}
    </>
  );
}

export function ChartCard({ model, drawing }: Props) {
  const { answer, timeline, plot } = drawing;
  const step = formatMinutes(timeline.stepMinutes);
  const picks = model.picks.map(([, text]) => text).join(' · ');
  const title = `${subjectOf(plot.column)} per ${step}${picks && ` for ${picks}`}`;
  const steps = stepsOf(answer.rule).map((minutes): Option => [String(minutes), formatMinutes(minutes)]);
  const actions = [
    picks && <Button label="All groups" icon="close" look="small" press={() => model.pick()} />,
    <Select
      label="Statistic"
      value={plot.column.name}
      options={answer.columns.map(({ name, label }): Option => [name, label])}
      change={(stat) => model.change({ stat })}
    />,
    <Select
      label="Step"
      value={model.data.step}
      options={[['', model.data.step ? 'Auto' : `Auto (${step})`], ...steps]}
      change={(value) => model.change({ step: value })}
    />,
    <Button label="Series as CSV" icon="download" look="small" press={() => run(model.downloadCsv, 'chart')} />,
  ];
  const fault =
    plot.series.length > 0 ? 'This statistic has no numbers to draw.' : 'This group has no records in the range.';
  return (
    <Card title={title} actions={actions}>
      <Spikes model={model} drawing={drawing} />
      {plot.series.some(({ values }) => values.some((value) => value !== null)) ? (
        <>
          <Chart
            plot={plot}
            clock={model.clock}
            label={`Chart of ${title}`}
            zoom={(fromMs, toMs) => model.change(model.rangeOf(fromMs, toMs))}
          />
          <small>{noteOf(drawing)}</small>
        </>
      ) : (
        <p class="muted">{fault}</p>
      )}
      <details
        class="periods"
        open={model.showsPeriods}
        onToggle={({ target }) => (model.showsPeriods = (target as HTMLDetailsElement).open)}
      >
        <summary>The chart as a table</summary>
        {model.showsPeriods && <Periods model={model} drawing={drawing} />}
      </details>
    </Card>
  );
}
