import type { VNodeChild } from 'vue';
import type { Bucket } from '../../../../shared/aggregate/types.js';
import { formatValue } from '../../text/format.js';
import { Button, run } from '../../ui/controls.js';
import { Card } from '../../ui/layout.js';
import { type Column, countOf, formatStat, growsWithStep, isPastThreshold, subjectOf } from './columns.js';
import type { AggregatesModel, Drawing } from './model.js';
import { paged, Search } from './pager.js';
import { keyOf, labelOf, valuesOf, valueText } from './plot.js';
import { SPIKE } from './ranking.js';
import { Trend } from './trend.js';

const ROWS = 8;
const TREND = '~trend';

type Props = { model: AggregatesModel; drawing: Drawing };

const collator = new Intl.Collator('en', { numeric: true });

const countSpikes = ({ courses }: Drawing) => [...courses.values()].filter(({ rise }) => rise >= SPIKE).length;
const sizeOf = ({ answer, plot }: Drawing) => (countOf(answer.columns) ?? plot.column).name;

/** `-name` is largest first. A group that spiked is often a quiet one, which would be pages away in the order of size. */
function sortOf({ model, drawing }: Props): { name: string; isFalling: boolean } {
  const { sort = `-${countSpikes(drawing) > 0 ? TREND : sizeOf(drawing)}` } = model.data;
  return { name: sort.replace(/^-/, ''), isFalling: sort.startsWith('-') };
}

/** Rows without a value come last either way. */
function sortedRows(props: Props): Bucket[] {
  const { answer, courses } = props.drawing;
  const { name, isFalling } = sortOf(props);
  const search = props.model.search.trim().toLowerCase();
  function sortValue(row: Bucket): unknown {
    const rise = courses.get(keyOf(row))?.rise;
    // Unless the user has asked for this order, the groups that did not spike go by size.
    if (name === TREND) return props.model.data.sort || (rise ?? 0) >= SPIKE ? rise : 0;
    return answer.paths.includes(name) ? valueText(row, name) : row.stats[name];
  }
  function compare(a: unknown, b: unknown): number {
    if (a == null || b == null) return Number(a == null) - Number(b == null);
    const order = typeof a === 'number' && typeof b === 'number' ? a - b : collator.compare(String(a), String(b));
    return isFalling ? -order : order;
  }
  const size = sizeOf(props.drawing);
  return answer.rows
    .filter((row) => labelOf(row).toLowerCase().includes(search))
    .map((row) => ({ row, value: sortValue(row) }))
    .sort((a, b) => compare(a.value, b.value) || compare(a.row.stats[size], b.row.stats[size]))
    .map(({ row }) => row);
}

function Head(props: Props & { name: string; label?: string; column?: Column }) {
  const { model, name, label = name, column } = props;
  const sort = sortOf(props);
  const isSorted = sort.name === name;
  const isFalling = isSorted ? !sort.isFalling : column !== undefined || name === TREND;
  const stat = column && !column.bounds ? name : model.data.stat;
  return (
    <th
      scope="col"
      class={{ number: column }}
      aria-sort={isSorted ? (sort.isFalling ? 'descending' : 'ascending') : undefined}
    >
      <button
        type="button"
        title={column && (column.formula ?? subjectOf(column))}
        onClick={() => model.change({ sort: `${isFalling ? '-' : ''}${name}`, stat })}
      >
        {label}
      </button>
    </th>
  );
}

function cellsOf(columns: Column[], { stats, shortByAtMost }: Bucket): VNodeChild[] {
  const short = shortByAtMost && `Up to ${formatValue(shortByAtMost)} more of its records are in (other)`;
  return columns.map((column) => {
    const value = stats[column.name];
    const isPast = !growsWithStep(column) && isPastThreshold(column, value);
    return (
      <td class={['number', { zero: value === 0 }]} title={isPast ? 'Past a threshold' : short || undefined}>
        {isPast ? <strong class="past">▲ {formatStat(column, value)}</strong> : formatStat(column, value)}
        {short && column.addsUp ? '+' : ''}
      </td>
    );
  });
}

/** With its spike in the place of its period's value. */
function trendOf({ answer: { trends }, courses, plot: { column } }: Drawing, key: string): (number | null)[] {
  const values = trends.groups.has(key) ? valuesOf(trends, key, column) : [];
  const spike = courses.get(key)?.spike;
  if (!spike || values.length === 0 || growsWithStep(column)) return values;
  return values.with(
    trends.timesMs.findLastIndex((timeMs) => timeMs <= Date.parse(spike.time)),
    spike.value,
  );
}

function Row({ model, drawing, row }: Props & { row: Bucket }) {
  const { answer, courses, drawn, picked } = drawing;
  const [key, line] = [keyOf(row), drawn.indexOf(row)];
  const isPicked = model.picks.length > 0 && picked.includes(row);
  function pick(): void {
    if (answer.paths.length === 0) return;
    model.pick(isPicked && picked.length === 1 ? undefined : row);
    document.querySelector('.chart')?.scrollIntoView({ block: 'nearest' });
  }
  return (
    <tr class={{ picked: isPicked, group: answer.paths.length > 0 }} onClick={pick}>
      {answer.paths.map((path, index) => (
        <td class="name" title={valueText(row, path)}>
          {index > 0 ? (
            valueText(row, path)
          ) : (
            <button type="button" aria-pressed={isPicked}>
              <i class={['swatch', line >= 0 && (row.overflow ? 'line-other' : `line-${line}`)]} />
              {valueText(row, path)}
            </button>
          )}
        </td>
      ))}
      {cellsOf(answer.columns, row)}
      <td class="tight">
        <Trend values={trendOf(drawing, key)} rise={courses.get(key)?.rise} />
      </td>
    </tr>
  );
}

/** A row for each group, with every statistic over the whole range. */
export function AnswerTable(props: Props) {
  const { model } = props;
  const { answer, plot } = props.drawing;
  const { paths, columns, total } = answer;
  const { rows, pager } = paged(sortedRows(props), ROWS, model.tablePage, (page) => (model.tablePage = page));
  const spikes = countSpikes(props.drawing);
  const actions = [
    spikes > 0 && paths.length > 0 && (
      <button type="button" class="badge warn" onClick={() => model.change({ sort: `-${TREND}` })}>
        {spikes === 1 ? '1 group has' : `${formatValue(spikes)} groups have`} a spike in {plot.column.label}
      </button>
    ),
    paths.length > 0 && (
      <Search
        label="Search the groups"
        value={model.search}
        change={(search) => Object.assign(model, { search, tablePage: 0 })}
      />
    ),
    <Button label="Table as CSV" icon="download" look="small" press={() => run(model.downloadCsv, 'table')} />,
  ];
  return (
    <Card title={paths.length > 0 ? `By ${paths.join(', ')}` : 'Over the whole range'} actions={actions}>
      <div class="scroll answer">
        <table>
          <thead>
            <tr>
              {paths.map((path) => (
                <Head {...props} name={path} />
              ))}
              {columns.map((column) => (
                <Head {...props} name={column.name} label={column.label} column={column} />
              ))}
              <Head {...props} name={TREND} label={`Trend of ${plot.column.label}`} />
            </tr>
          </thead>
          <tbody>
            {rows.map((row) => (
              <Row key={keyOf(row)} {...props} row={row} />
            ))}
          </tbody>
          {total && (
            <tfoot>
              <tr>
                <td colspan={paths.length}>All groups</td>
                {cellsOf(columns, total)}
                <td />
              </tr>
            </tfoot>
          )}
        </table>
      </div>
      {rows.length === 0 && <p class="muted">No group has “{model.search}” in its name.</p>}
      {pager && <footer>{pager}</footer>}
    </Card>
  );
}
