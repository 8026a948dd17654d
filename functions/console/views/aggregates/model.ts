import type { Spikes } from '../../../../shared/aggregate/job/queries/schema.js';
import type { Bucket } from '../../../../shared/aggregate/types.js';
import { MINUTE_MS } from '../../../../shared/base/time.js';
import { Command } from '../../../../shared/ui/shell/index.js';
import { catalog, type StoredRule } from '../../app/state.js';
import type { Place } from '../../text/address.js';
import { PageModel, type Answer as Reply, until } from '../page.js';
import { Answer } from './answer.js';
import { type Clock, LOCAL_CLOCK, toIso, UTC_CLOCK } from './clock.js';
import { type Column, columnsOf, countOf, formatComparison, growsWithStep, mainOf } from './columns.js';
import { keyOf, labelOf, type Plot, type Timeline, valuesOf, valueText } from './plot.js';
import { type Course, chooseSeries, coursesOf, SPIKE, withSpikes } from './ranking.js';
import { canRollUp } from './steps.js';

/** The parts of the address that decide what is read for the table. The others only choose among it. */
const READ_BY = ['version', 'from', 'to', 'last', 'by', 'zone'];

/** How long the first drawing waits for the spikes, which would reorder the table if they came a moment after it. */
const SPIKES_WAIT_MS = 700;

/** What is drawn, which changes all at once. */
export interface Drawing {
  answer: Answer;
  courses: Map<string, Course>;
  /** Undefined while the app is still looking. */
  spikes: Reply<Spikes> | undefined;
  /** The rows that the address picks, and those of them that have a line. */
  picked: Bucket[];
  drawn: Bucket[];
  timeline: Timeline;
  plot: Plot;
}

export class AggregatesModel extends PageModel {
  readonly logs = this.application.container.getService('logs');
  /** The version that is shown. */
  rule: StoredRule | undefined;
  /** Undefined when the rule has no results at all. */
  drawing: Drawing | undefined;
  search = '';
  tablePage = 0;
  showsPeriods = false;
  periodsPage = 0;
  #loaded: Place | undefined;

  readonly downloadCsv = new Command(async (what: 'table' | 'chart') => {
    const { answer, timeline } = this.drawing as Drawing;
    const isTotal = what === 'table' && canRollUp(answer.rule);
    const [row, other] = what === 'chart' ? (this.drawing as Drawing).picked : [];
    const only = row && !other ? answer.filterOf(row) : {};
    const query = { ...answer.query(isTotal ? undefined : timeline.stepMinutes), ...only, format: 'csv' as const };
    const { name } = answer.rule;
    const csv = await this.client.get('aggregates', { parameters: { aggregates: name }, queryParameters: query });
    this.application.container.getProvider('transfer').download(`${name}.csv`, csv, 'text/csv');
  });

  readonly backfill = new Command(async () => {
    await this.logs.backfill((this.rule as StoredRule).name);
    this.refresh();
  });

  constructor(...args: ConstructorParameters<typeof PageModel>) {
    super(...args);
    this.refreshAfter(({ type, status }) => type === 'aggregate' && status !== 'running');
  }

  get clock(): Clock {
    return this.data.zone === 'UTC' ? UTC_CLOCK : LOCAL_CLOCK;
  }

  get current(): StoredRule | undefined {
    return catalog.state.rules.find(({ name }) => name === this.rule?.name);
  }

  /** The address's `group.<path>` parameters. */
  get picks(): [path: string, text: string][] {
    const given = Object.entries(this.data).filter(([name, text]) => name.startsWith('group.') && text);
    return given.map(([name, text]) => [name.slice('group.'.length), text as string]);
  }

  columnOf(rule: StoredRule): Column {
    const columns = columnsOf(rule);
    return columns.find(({ name }) => name === this.data.stat) ?? mainOf(columns);
  }

  change(changes: Place): void {
    this.go({ ...this.data, id: this.data.id ?? this.rule?.name, ...changes });
  }

  /** Charts one group. Without a row, goes back to the page's own choice. */
  pick(row?: Bucket, changes?: Place): void {
    const cleared = this.picks.map(([path]) => [`group.${path}`, undefined]);
    const picks = row ? this.drawing?.answer.paths.map((path) => [`group.${path}`, valueText(row, path)]) : [];
    this.change({ ...Object.fromEntries([...cleared, ...(picks ?? [])]), ...changes });
  }

  /** As the address has it, in whole buckets. */
  rangeOf(fromMs: number, toMs: number): Place {
    const bucketMs = (this.rule?.aggregateByMinutes ?? 1) * MINUTE_MS;
    const [from, to] = [Math.floor(fromMs / bucketMs), Math.ceil(toMs / bucketMs)];
    return { last: undefined, from: toIso(from * bucketMs), to: toIso(to * bucketMs) };
  }

  override async onDataSet(signal: AbortSignal): Promise<void> {
    const [before, place] = [this.#loaded, this.data];
    const isRefresh = before === place;
    const isSameRule = (place.id ?? this.rule?.name) === this.rule?.name;
    const isSameRead = !isRefresh && isSameRule && before && READ_BY.every((name) => before[name] === place[name]);
    if (!isSameRule) this.search = '';
    if (!isRefresh) this.periodsPage = 0;
    if (!isRefresh && (!isSameRead || before.sort !== place.sort)) this.tablePage = 0;
    try {
      const answer = (isSameRead && this.drawing?.answer) || (await this.#read(signal));
      if (isRefresh && this.drawing) answer?.takeSpikesFrom(this.drawing.answer);
      const coming = answer?.spikesIn(this.columnOf(answer.rule));
      const waited = new Promise<undefined>((resolve) => setTimeout(resolve, SPIKES_WAIT_MS));
      // A refresh has the last drawing to show meanwhile.
      const spikes = await (isRefresh && this.drawing ? coming : Promise.race([coming, waited]));
      signal.throwIfAborted();
      const drawing = answer && (await this.#draw(signal, answer, spikes));
      signal.throwIfAborted();
      this.drawing = drawing;
      this.#loaded = place;
      if (answer && coming && !spikes) void this.#drawLater(signal, answer, coming);
    } catch (error) {
      // Results of another query must not pass for this one's.
      if (!signal.aborted && !isRefresh) this.drawing = this.#loaded = undefined;
      throw error;
    } finally {
      if (!signal.aborted) this.hasContent = true;
    }
  }

  async #read(signal: AbortSignal): Promise<Answer | undefined> {
    await this.catalog.rules.fetch();
    signal.throwIfAborted();
    const candidates = await this.#candidates(signal).catch((error: unknown) => {
      if (!signal.aborted) this.#choose(undefined);
      throw error;
    });
    for (const rule of candidates) {
      const options = { parameters: { aggregates: rule.name }, queryParameters: { version: rule.version } };
      const { from, to } = await until(signal, this.client.get('aggregates.range', options));
      if (!from || !to) continue;
      this.#choose(rule);
      const answer = new Answer(this.client, rule, this.data, this.clock, {
        fromMs: Date.parse(from),
        toMs: Date.parse(to),
      });
      await answer.load(signal);
      return answer;
    }
    this.#choose(candidates[0]);
    return undefined;
  }

  /** With no rule named, the page opens on one of the first few that has results, and then stays on it. */
  async #candidates(signal: AbortSignal): Promise<StoredRule[]> {
    const { rules } = catalog.state;
    const { id, version } = this.data;
    if (id) {
      const options = {
        parameters: { rules: id },
        queryParameters: { version: version ? Number(version) : undefined },
      };
      const rule = await until(signal, this.client.get('rules', options));
      if (!version) this.catalog.rules.add(rule);
      return [rule];
    }
    const isShown = ({ name }: StoredRule) => Number(this.#loaded === this.data && name === this.rule?.name);
    return rules.toSorted((a, b) => isShown(b) - isShown(a)).slice(0, 10);
  }

  #choose(rule: StoredRule | undefined): void {
    if (rule?.name !== this.rule?.name) this.drawing = undefined;
    const isOther = rule?.name !== this.rule?.name || rule?.version !== this.rule?.version;
    // The results do not wait for these, and are still worth showing without them.
    if (rule && isOther) this.logs.recallWarnings().catch(() => {});
    this.rule = rule;
  }

  async #drawLater(signal: AbortSignal, answer: Answer, coming: Promise<Reply<Spikes>>): Promise<void> {
    try {
      const drawing = await this.#draw(signal, answer, await coming);
      if (!signal.aborted) this.drawing = drawing;
    } catch (error) {
      if (!signal.aborted) this.application.onError(error);
    }
  }

  async #draw(signal: AbortSignal, answer: Answer, spikes: Drawing['spikes']): Promise<Drawing> {
    const { picks } = this;
    const column = this.columnOf(answer.rule);
    const seen = coursesOf(answer.trends, column, countOf(answer.columns));
    const courses = withSpikes(seen, spikes?.result?.items ?? []);
    const picked = answer.rows.filter((row) => picks.every(([path, text]) => valueText(row, path) === text));
    const sizeOf = ({ stats }: Bucket) => Number(stats[(countOf(answer.columns) ?? column).name]) || 0;
    const byKey = new Map(picked.toSorted((a, b) => sizeOf(b) - sizeOf(a)).map((row) => [keyOf(row), row]));
    const drawn = chooseSeries([...byKey.keys()], courses).map((key) => byKey.get(key) as Bucket);
    const spiked = drawn.filter((row) => (courses.get(keyOf(row))?.rise ?? 0) >= SPIKE);
    // A spike is drawn at the step at which it was found: a longer one could flatten it.
    const own = spiked.length > 0 && drawn.length > 1 ? Infinity : answer.stepFor(drawn);
    const fitting = spiked.length > 0 ? Math.min(own, answer.trends.stepMinutes) : own;
    const timeline = await answer.timeline(signal, drawn, Number(this.data.step) || fitting);
    const series = drawn.map((row) => ({
      label: labelOf(row) || column.label,
      isOther: row.overflow !== undefined,
      isFaint: spiked.length > 0 && !spiked.includes(row),
      values: valuesOf(timeline, keyOf(row), column),
    }));
    // A threshold is about one bucket, and a count over a longer step would seem to be past it.
    const isComparable = timeline.stepMinutes === answer.rule.aggregateByMinutes || !growsWithStep(column);
    const comparisons = isComparable ? column.thresholds.flat() : [];
    const levels = comparisons.map((comparison) => ({
      value: comparison[1],
      label: formatComparison(column, comparison),
    }));
    const peaks = drawn.flatMap((row, line) => {
      const spike = timeline.stepMinutes > answer.rule.aggregateByMinutes && courses.get(keyOf(row))?.spike;
      const isDrawn = spike && isComparable && series[line]?.values.some((value) => (value ?? 0) > 0.8 * spike.value);
      return spike && !isDrawn
        ? [{ line, timeMs: Date.parse(spike.time), value: isComparable ? spike.value : undefined }]
        : [];
    });
    const plot = { timesMs: timeline.timesMs, series, peaks, column, levels };
    return { answer, courses, spikes, picked, drawn, timeline, plot };
  }
}
