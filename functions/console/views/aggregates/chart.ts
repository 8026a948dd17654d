import UPlot from 'uplot';
import { defineComponent, h, onBeforeUnmount, onMounted, shallowRef, watch } from 'vue';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../../shared/base/time.js';
import { session } from '../../app/state.js';
import type { Clock } from './clock.js';
import { formatStat } from './columns.js';
import type { Plot } from './plot.js';

const MIN_DRAG_PIXELS = 8;
const MAX_LABEL_CHARS = 60;
const MIN_PIXELS_PER_MARK = 50;
const BYTE_TICKS = Array.from({ length: 60 }, (_, power) => 2 ** power);
const COUNT_TICKS = Array.from({ length: 16 }, (_, power) => [1, 2, 5].map((digit) => digit * 10 ** power)).flat();
const FONT = '12px system-ui, sans-serif';

type Zoom = (fromMs: number, toMs: number) => unknown;

const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 4 });

/** The time of day, with the date under it wherever that changes. */
function timeLabels(clock: Clock, ticksMs: number[], stepMs: number): string[] {
  const parts = ticksMs.map((ms) => clock.format(ms).split(' '));
  return parts.map(([date = '', time = ''], index) => {
    if ((ticksMs[index] as number) % MINUTE_MS !== 0) return '';
    if (stepMs >= DAY_MS) return date;
    return date === parts[index - 1]?.[0] ? time : `${time}\n${date}`;
  });
}

/** A value between two gaps has no line to show it. */
function markedPoints({ data, width }: UPlot, seriesIndex: number): number[] {
  const values = data[seriesIndex] as (number | null)[];
  const isAlone = (index: number) => values[index - 1] == null && values[index + 1] == null;
  return [...values.keys()].filter(
    (index) => values[index] !== null && (values.length * MIN_PIXELS_PER_MARK <= width || isAlone(index)),
  );
}

const sizeOf = ({ clientWidth }: HTMLElement) => ({ width: clientWidth, height: clientWidth < 600 ? 240 : 320 });

function drawLevels(chart: UPlot, levels: Plot['levels'], colour: string): void {
  const { ctx, bbox } = chart;
  const scale = UPlot.pxRatio;
  ctx.save();
  Object.assign(ctx, {
    strokeStyle: colour,
    fillStyle: colour,
    lineWidth: scale,
    textAlign: 'left',
    textBaseline: 'bottom',
  });
  ctx.font = FONT.replace('12', String(12 * scale));
  ctx.setLineDash([6 * scale, 4 * scale]);
  for (const { value, label } of levels) {
    const y = Math.round(chart.valToPos(value, 'y', true)) + 0.5;
    ctx.stroke(new Path2D(`M${bbox.left} ${y}h${bbox.width}`));
    ctx.fillText(`threshold ${label}`, bbox.left + 6 * scale, y - 3 * scale);
  }
  ctx.restore();
}

/** A dotted stem with a dot on it, since it is no part of the line. */
function drawPeaks(chart: UPlot, peaks: Plot['peaks'], strokes: string[]): void {
  const { ctx, bbox } = chart;
  const scale = UPlot.pxRatio;
  ctx.save();
  ctx.setLineDash([2 * scale, 3 * scale]);
  for (const { line, timeMs, value } of peaks.filter(({ line }) => chart.series[line + 1]?.show)) {
    const [x, y] = [
      chart.valToPos(timeMs, 'x', true),
      value === undefined ? bbox.top : chart.valToPos(value, 'y', true),
    ];
    Object.assign(ctx, { strokeStyle: strokes[line], fillStyle: strokes[line], lineWidth: 2 * scale });
    ctx.stroke(new Path2D(`M${x} ${y}V${bbox.top + bbox.height}`));
    ctx.beginPath();
    ctx.arc(x, y, 4 * scale, 0, 2 * Math.PI);
    ctx.fill();
  }
  ctx.restore();
}

/** From 0, and far enough for the thresholds and the peaks. */
function rangeOf(min: number | null, max: number | null, marks: { value: number | undefined }[]): UPlot.Range.MinMax {
  const all = [0, min ?? 0, max ?? 0, ...marks.map(({ value = 0 }) => value)];
  const least = Math.min(...all);
  return UPlot.rangeNum(least, Math.max(...all) || +(least >= 0), 0.1, true);
}

function draw(element: HTMLElement, { timesMs, series, peaks, column, levels }: Plot, clock: Clock, zoom: Zoom): UPlot {
  const style = getComputedStyle(element);
  const colour = (name: string) => style.getPropertyValue(`--${name}`).trim();
  const axis = { stroke: colour('muted'), font: FONT, ticks: { show: false } };
  const strokes = series.map(({ isOther }, index) => colour(isOther ? 'muted' : `series-${index}`));
  const [firstMs = 0, lastMs = 0] = [timesMs[0], timesMs.at(-1)];
  const marginMs = firstMs === lastMs ? HOUR_MS : 0;
  const options: UPlot.Options = {
    ...sizeOf(element),
    padding: [12, 36, 0, 0],
    ms: 1,
    ...(clock.isUtc && { tzDate: (ms) => UPlot.tzDate(new Date(ms), 'Etc/UTC') }),
    scales: {
      x: { range: [firstMs - marginMs, Math.max(lastMs + marginMs, ...peaks.map(({ timeMs }) => timeMs))] },
      y: { range: (_, min, max) => rangeOf(min, max, [...levels, ...peaks]) },
    },
    axes: [
      {
        ...axis,
        grid: { show: false },
        space: 90,
        size: 44,
        values: (_, ticks, __, ___, stepMs) => timeLabels(clock, ticks, stepMs),
      },
      {
        ...axis,
        grid: { stroke: colour('line'), width: 1 },
        size: column.unit ? 68 : 52,
        space: 44,
        values: (_, ticks) =>
          ticks.map((tick) => (column.unit && tick ? formatStat(column, tick) : compact.format(tick))),
        ...(column.unit === 'bytes' && { incrs: BYTE_TICKS }),
        ...(column.kind === 'count' && { incrs: COUNT_TICKS }),
      },
    ],
    series: [
      // The legend shows the values under the pointer.
      { label: clock.zone, value: (_, ms) => (ms == null ? '' : clock.format(ms)) },
      ...series.map(({ label, isFaint }, index): UPlot.Series => {
        const stroke = strokes[index];
        return {
          label: label.length > MAX_LABEL_CHARS ? `${label.slice(0, MAX_LABEL_CHARS)}…` : label,
          stroke: isFaint ? `${stroke}59` : stroke,
          // A line of one pixel is far cheaper to draw.
          width: isFaint || timesMs.length > 1000 ? 1 : 2,
          fill: series.length === 1 ? `${stroke}1f` : undefined,
          points: { show: false, filter: markedPoints, size: isFaint ? 3 : 5, fill: isFaint ? `${stroke}59` : stroke },
          value: (_, value, __, at) => (at == null ? '' : formatStat(column, value)),
        };
      }),
    ],
    legend: { markers: { width: 0, fill: (_, index) => strokes[index - 1] ?? 'transparent' } },
    focus: { alpha: 0.25 },
    cursor: { y: false, focus: { prox: 0 }, drag: { x: true, y: false, setScale: false }, points: { size: 8 } },
    hooks: {
      draw: [(chart) => drawLevels(chart, levels, colour('bad')), (chart) => drawPeaks(chart, peaks, strokes)],
      setSelect: [
        (chart) => {
          const { left, width } = chart.select;
          chart.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
          if (width >= MIN_DRAG_PIXELS) zoom(chart.posToVal(left, 'x'), chart.posToVal(left + width, 'x'));
        },
      ],
    },
  };
  return new UPlot(options, [timesMs, ...series.map(({ values }) => values)], element);
}

export const Chart = defineComponent(
  (props: { plot: Plot; clock: Clock; label: string; zoom: Zoom }) => {
    const element = shallowRef<HTMLElement>();
    let chart: UPlot | undefined;
    const resizing = new ResizeObserver(() => {
      if (element.value && element.value.clientWidth !== chart?.width) chart?.setSize(sizeOf(element.value));
    });
    function redraw(): void {
      if (!element.value) return;
      // New results arrive while somebody is looking, and must not bring back the lines that they have hidden.
      const hidden = new Set(chart?.series.filter(({ show }) => !show).map(({ label }) => label));
      chart?.destroy();
      chart = draw(element.value, props.plot, props.clock, (fromMs, toMs) => props.zoom(fromMs, toMs));
      for (const [index, { label }] of chart.series.entries()) {
        if (hidden.has(label)) chart.setSeries(index, { show: false });
      }
    }
    onMounted(() => {
      redraw();
      resizing.observe(element.value as HTMLElement);
    });
    watch([() => props.plot, session.bind(({ theme }) => theme)], redraw, { flush: 'post' });
    onBeforeUnmount(() => {
      resizing.disconnect();
      chart?.destroy();
    });
    return () => h('figure', { ref: element, class: 'chart', 'aria-label': props.label });
  },
  { props: ['plot', 'clock', 'label', 'zoom'] },
);
