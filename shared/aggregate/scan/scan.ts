import { recentCache } from '../../base/recent-cache.js';
import { Program } from '../../filter/code/program.js';
import { toJson } from '../../filter/values.js';
import { createPathReader, type PathReader } from '../../logs/path.js';
import { readBlock } from '../../logs/read.js';
import { createTimeReader, type TimeReader } from '../../logs/time/reader.js';
import type { Block, Layout, LogRecord } from '../../logs/types.js';
import { hasDerivedTime } from '../derive/derivations.js';
import { isBlank } from '../derive/units.js';
import { createGuards, errorsOf, type RuleGuards, type Watch } from '../engine/code-guard.js';
import { type Plan, planOf } from '../engine/plan.js';
import { emptySummary, MAX_SAMPLES, toSample } from '../engine/summary.js';
import type { Rule } from '../rule.js';
import type { Scan } from '../types.js';
import { notesOfBlock, type Observed } from '../warnings/block-notes.js';
import { Examples } from '../warnings/notes.js';
import { type Builder, compileBuilder } from './builder-code.js';
import { GroupValues } from './cell-index.js';
import { FastReader, type FastSink } from './fast-reader.js';
import { Gatherer } from './gatherer.js';
import { joinedKeys } from './path-code.js';
import { type CompiledRules, compileRules } from './rules-code.js';
import { resetScratch } from './scratch.js';
import { setupFor } from './tokenizer-setup.js';
import { SIGHTING } from './value-code.js';

/** All that `needsReshaping` looks at. */
const RESHAPE_KEYS = ['properties', 'records', 'Records', 'log', 'stream'];
const MAX_KNOWN_TIMES = 4096;

interface RuleSet extends CompiledRules {
  plans: [string, Plan][];
  /** For each clock, what reads its value from a record that has only what is needed. */
  timeValues: PathReader[];
  builder: Builder | undefined;
}

const ruleSets = recentCache<RuleSet>(32);
const timeReaders = recentCache<TimeReader>(32);

/** Generated, so that the engine learns each key's place on its own. */
function keyReader(key: string): PathReader {
  const program = new Program();
  return program.run({}, `return (record) => record[${program.constant(key)}];`);
}

/** `usualTime` is where the log has its times. A record that has none there is read the general way. */
function compile(rulesJson: string, usualTime: string): RuleSet {
  const rules = Object.entries<Rule>(JSON.parse(rulesJson));
  const plans = rules.map(([name, rule]): [string, Plan] => [name, planOf(rule)]);
  const compiled = compileRules(plans.map(([, plan]) => plan));
  const { needed, timeFields } = compiled;
  const timePaths = timeFields.map((path) => path ?? usualTime);
  for (const key of RESHAPE_KEYS) needed.member(key, false);
  needed.addTimes(timePaths);
  needed.addCounted(compiled.countedPaths);
  return {
    ...compiled,
    plans,
    timeValues: timePaths.map((path) => (path.includes('.') ? createPathReader(path) : keyReader(path))),
    builder: compileBuilder(needed),
  };
}

/** Undefined where the whole record may be looked at. */
function topLevelNeeds({ needed, plans }: RuleSet, { time }: Layout): Set<string> | undefined {
  if (needed.isWhole || plans.some(([, { calcs }]) => calcs.some((calc) => calc.readsRecord))) return undefined;
  const timeKeys = [...time.fields, ...(time.join ?? [])].map((path = '') => path.split('.'));
  return new Set([
    ...needed.members.keys(),
    ...timeKeys.flatMap((keys) => [keys[0] as string, ...joinedKeys(keys, 0)]),
  ]);
}

interface RuleClock {
  read: TimeReader;
  /** The records that have nothing at its field. */
  lacking: number;
  unusable: Examples;
}

class Scanner implements FastSink {
  readonly summary = emptySummary();
  readonly gatherers: Gatherer[];
  readonly needs: ReadonlySet<string> | undefined;
  private readonly clocks: TimeReader[];
  private readonly times: Float64Array;
  /** For each rule, the reader of its times and what it could not read. Rules with one logged `timeField` share theirs. */
  private readonly ruleClocks: RuleClock[];
  private readonly loggedClocks: RuleClock[];
  private readonly hasDerivedTimes: boolean;
  private readonly sightings: Uint8Array;
  /** The values that `times` were read from, or '' where they came from a whole record. */
  private readonly timesFrom: unknown[];
  /** Some forms of time take long to read, and a log that is out of order goes back and forth between minutes. */
  private readonly knownTimes = new Map<unknown, number>();
  /** The record being offered, if it is whole. If not, the reader has its line. */
  private whole: LogRecord | undefined = undefined;
  private reader: FastReader | undefined = undefined;
  private json: string | undefined = undefined;

  constructor(
    private readonly rules: RuleSet,
    layout: Layout,
    guards: RuleGuards[],
  ) {
    this.needs = topLevelNeeds(rules, layout);
    const clockFor = (field: string | undefined): RuleClock => ({
      read: timeReaders(JSON.stringify([layout.time, field]), () => createTimeReader(layout, field)),
      lacking: 0,
      unusable: new Examples(),
    });
    this.loggedClocks = rules.timeFields.map(clockFor);
    this.clocks = this.loggedClocks.map(({ read }) => read);
    this.hasDerivedTimes = rules.plans.some(([, { rule }]) => hasDerivedTime(rule));
    this.ruleClocks = rules.plans.map(([, { rule }]) =>
      hasDerivedTime(rule)
        ? clockFor(rule.timeField)
        : (this.loggedClocks[rules.timeFields.indexOf(rule.timeField)] as RuleClock),
    );
    const values = new GroupValues();
    this.gatherers = rules.plans.map(([, plan], index) => {
      const { read } = this.ruleClocks[index] as RuleClock;
      return new Gatherer(plan, guards[index] as RuleGuards, values, read, () => this.recordJson());
    });
    this.sightings = rules.start();
    this.times = new Float64Array(this.clocks.length + 1);
    this.timesFrom = this.clocks.map(() => '');
  }

  private recordJson(): string {
    this.json ??= this.whole || !this.reader ? toJson(this.whole) : this.reader.wholeJson();
    return this.json;
  }

  /** Returns how many of the clocks find a time. */
  private readTimes(record: LogRecord): number {
    let found = 0;
    for (let index = 0; index < this.clocks.length; index++) {
      const time = (this.clocks[index] as TimeReader)(record);
      this.times[index] = time ?? Number.NaN;
      this.timesFrom[index] = '';
      if (time !== undefined) found++;
    }
    return found;
  }

  private toMs(clock: TimeReader, value: unknown): number | undefined {
    if (typeof value !== 'string') return clock.toMs(value);
    let time = this.knownTimes.get(value);
    if (time === undefined) {
      time = clock.toMs(value);
      if (time !== undefined && this.knownTimes.size < MAX_KNOWN_TIMES) this.knownTimes.set(value, time);
    }
    return time;
  }

  hasTimes(record: LogRecord): boolean {
    for (let index = 0; index < this.clocks.length; index++) {
      const value = (this.rules.timeValues[index] as PathReader)(record);
      if (value === this.timesFrom[index] && value !== '') continue;
      const time = this.toMs(this.clocks[index] as TimeReader, value);
      if (time === undefined) return false;
      this.times[index] = time;
      this.timesFrom[index] = value;
    }
    return true;
  }

  record(record: LogRecord, line: number): void {
    this.summary.records++;
    this.whole = record;
    this.json = undefined;
    const found = this.readTimes(record);
    const isOffered = found > 0 || this.hasDerivedTimes;
    if (!isOffered) this.rules.pass(record);
    const lacked = isOffered ? this.rules.offer(record, this.times, this.gatherers) : 0;
    if (found < this.clocks.length) this.noteLoggedTimes(record, lacked >= 0);
    if (lacked >= 0) this.addUntimed(record, line, lacked);
    this.whole = undefined;
  }

  private noteLoggedTimes(record: LogRecord, isUntimed: boolean): void {
    for (const [index, clock] of this.loggedClocks.entries()) {
      if (this.rules.timeFields[index] === undefined || (this.times[index] as number) >= 0) continue;
      const value = (this.rules.timeValues[index] as PathReader)(record);
      if (value === undefined) clock.lacking++;
      else if (isUntimed && !isBlank(value)) clock.unusable.add(value);
    }
  }

  /** `rule` is the position of one that found no time in the record. */
  private addUntimed(record: LogRecord, line: number, rule: number): void {
    const clock = this.ruleClocks[rule] ?? (this.loggedClocks[0] as RuleClock);
    const isDerived = !this.loggedClocks.includes(clock);
    const value = this.gatherers[rule]?.timeValue;
    if (isDerived && !isBlank(value)) clock.unusable.add(value);
    if (++this.summary.untimed > MAX_SAMPLES) return;
    const reason = clock.read.explain(isDerived ? { [clock.read.fields[0] as string]: value } : record);
    this.summary.samples.untimed.push(toSample(this.recordJson(), line, reason));
  }

  observations(): Observed[] {
    return this.rules.plans.map(([name, plan], index) => {
      const { lacking, unusable } = this.ruleClocks[index] as RuleClock;
      return {
        name,
        plan,
        gatherer: this.gatherers[index] as Gatherer,
        lacking: (this.rules.expected[index] ?? [])
          .filter(({ slot }) => this.sightings[slot] !== SIGHTING.found)
          .map((path) => ({ ...path, isTried: this.sightings[path.slot] === SIGHTING.lacking })),
        time: { isAbsent: lacking === this.summary.records, unusable },
      };
    });
  }

  malformed(text: string, line: number, reason: string): void {
    if (++this.summary.malformed <= MAX_SAMPLES) this.summary.samples.malformed.push(toSample(text, line, reason));
  }

  takePartial(record: LogRecord, line: number): void {
    this.summary.records++;
    this.json = undefined;
    const lacked = this.rules.offer(record, this.times, this.gatherers);
    if (lacked >= 0) this.addUntimed(record, line, lacked);
  }

  /** Returns the line ends passed. */
  read(block: Block): number {
    const { builder } = this.rules;
    const setup = builder && setupFor(block.layout, builder.fields);
    if (!setup) return readBlock(block, this);
    this.reader = new FastReader(block, builder, setup, this);
    return this.reader.read();
  }
}

/** Runs a rule set over a block, in this thread. */
export function scanBlock(rulesJson: string, block: Block, watch?: Watch): Scan {
  const { layout } = block;
  const usualTime = layout.time.fields[0] ?? 'time';
  const rules = ruleSets(JSON.stringify(usualTime) + rulesJson, () => compile(rulesJson, usualTime));
  resetScratch();
  const guards = createGuards(rules.plans, watch);
  const scanner = new Scanner(rules, layout, guards);
  const lines = scanner.read(block);
  const parts = new Map(rules.plans.map(([name], index) => [name, (scanner.gatherers[index] as Gatherer).finish()]));
  const { records } = scanner.summary;
  const fields = records > 0 && notesOfBlock(block, records, scanner.observations());
  return { summary: { ...scanner.summary, lines, ruleErrors: errorsOf(guards), ...(fields && { fields }) }, parts };
}
