// Finds a filter's values that the log writes in another case, or inside $elemMatch as another type. To ask that of every
// record would slow every scan, so it is asked of a sample of each block.
import { type Condition, canRunAway, toCondition, toField } from '../../filter/conditions.js';
import { judgeOf } from '../../filter/judge.js';
import { first, readPath, some } from '../../filter/values.js';
import type { LogRecord } from '../../logs/types.js';
import { derivedNameOf, withValues } from '../derive/derivations.js';
import type { Plan } from '../engine/plan.js';
import type { Gatherer } from '../scan/gatherer.js';
import type { Observed } from './block-notes.js';
import { isOtherTypeOf } from './comparisons.js';
import { type FieldNote, toExample } from './notes.js';
import { type Operand, operandsOf } from './operands.js';
import type { Sample } from './sample.js';

type Note = Omit<FieldNote, 'rule'>;

const CASES = [
  (text: string) => text.toUpperCase(),
  (text: string) => text.toLowerCase(),
  (text: string) => text.charAt(0).toUpperCase() + text.slice(1).toLowerCase(),
];

/** What is looked for in one of a rule's filters. A statistic's filter holds the rule's own too. */
interface Check {
  filter: unknown;
  /** By path, and then by their lower case, the texts that values must equal. */
  texts: Map<string, Map<string, string>>;
  inElemMatch: Operand[];
  hasDerived: boolean;
}

const hasLetters = (value: unknown): value is string =>
  typeof value === 'string' && value.toLowerCase() !== value.toUpperCase();

function toCheck({ rule }: Plan, own: unknown, filter: unknown): Check {
  const operands = operandsOf(own);
  const texts: Check['texts'] = new Map();
  for (const { path, value, isBound } of operands) {
    if (!isBound && hasLetters(value)) texts.set(path, (texts.get(path) ?? new Map()).set(value.toLowerCase(), value));
  }
  const hasDerived = operandsOf(filter).some(({ path }) => derivedNameOf(rule, path));
  // A cast reaches an array's plain values, but not the members of its objects.
  const inElemMatch = operands.filter(
    ({ path, elemMatchOf }) => elemMatchOf !== undefined && !(elemMatchOf === path && toField(rule, path).cast),
  );
  return { filter, texts, inElemMatch, hasDerived };
}

const checksByPlan = new WeakMap<Plan, Check[]>();

/** One for each measure. */
function checksOf(plan: Plan): Check[] {
  const { $filter = {} } = plan.rule;
  const checks =
    checksByPlan.get(plan) ??
    plan.measures.map((measure, at) =>
      at === 0
        ? toCheck(plan, $filter, $filter)
        : toCheck(plan, measure.$filter, { $and: [$filter, measure.$filter ?? {}] }),
    );
  checksByPlan.set(plan, checks);
  return checks;
}

/** Many rules ask about the same paths of one sample. */
const knownValues = new WeakMap<LogRecord[], Map<string, unknown[]>>();

/** The distinct plain values at a path. */
function valuesIn(records: LogRecord[], path: string): unknown[] {
  const byPath = knownValues.get(records) ?? new Map<string, unknown[]>();
  if (!byPath.has(path)) {
    const [keys, values] = [path.split('.'), new Set()];
    for (const record of records)
      some(readPath(record, keys), (value) => typeof value !== 'object' && !values.add(value));
    knownValues.set(records, byPath.set(path, [...values]));
  }
  return byPath.get(path) ?? [];
}

/** With the derived values that the scan has worked out, so that no user's code runs here. */
const withDerived = (record: LogRecord, { derivations }: Plan, { derivers }: Gatherer) =>
  derivations.reduce((seen, { name, how }, at) => {
    const value = 'from' in how ? derivers[at]?.recall(first(readPath(seen, how.from.split('.')))) : undefined;
    return withValues(seen, [name], [value]);
  }, record);

/** A test that could run for ever is taken to pass. */
function bounded(condition: Condition): Condition {
  if (condition.kind !== 'test') return { ...condition, members: condition.members.map(bounded) };
  return canRunAway(condition.query) ? { ...condition, kind: 'all', members: [] } : condition;
}

/** The ways to write a filter's texts that are worth a search: a rare value such as "ERROR" is seldom in the sample. */
function spellingsOf(texts: string[], values: unknown[], isIdle: boolean): string[] {
  const unseen = texts.filter((text) => !values.includes(text));
  if (unseen.length === 0) return [];
  const words = values.filter(hasLetters);
  const cases = CASES.filter((toCase) => (words.length > 0 ? words.some((word) => word === toCase(word)) : isIdle));
  return unseen.flatMap((text) => cases.map((toCase) => toCase(text)).filter((other) => other !== text));
}

/** The filter's texts that the records write in another case. */
const missesIn = (records: LogRecord[], { texts }: Check) =>
  [...texts].flatMap(([path, byLowerCase]) =>
    valuesIn(records, path).flatMap((value) => {
      const text = typeof value === 'string' ? byLowerCase.get(value.toLowerCase()) : undefined;
      return text === undefined || text === value ? [] : [{ path, text, value }];
    }),
  );

/** A record counts only if its verdict would change, so a filter that turns it down for another reason is not blamed. */
function caseNotes({ rule }: Plan, check: Check, record: LogRecord): Note[] {
  const [{ filter }, misses] = [check, missesIn([record], check)];
  if (misses.length === 0) return [];
  const respell = (_key: string, part: unknown) => misses.find(({ text }) => text === part)?.value ?? part;
  const passes = (query: unknown) => !judgeOf(bounded(toCondition(rule, query)))(record);
  try {
    if (passes(filter) === passes(JSON.parse(JSON.stringify(filter), respell))) return [];
  } catch {
    // The rule's own run of this filter reports what it throws.
    return [];
  }
  return misses.map(({ path, text, value }) => toNote(path, 'letterCase', text, value));
}

const toNote = (path: string, problem: Note['problem'], operand: unknown, value: unknown): Note => ({
  path,
  problem,
  count: 1,
  example: toExample(value),
  operand: toExample(operand),
});

/** A filter that compares a path with both types has allowed for both. */
function typeNotes({ inElemMatch }: Check, records: LogRecord[]): Note[] {
  return [...new Set(inElemMatch.map(({ path }) => path))].flatMap((path) => {
    const operands = inElemMatch.filter((operand) => operand.path === path);
    const types = new Set(operands.map(({ value }) => typeof value));
    for (const value of valuesIn(records, path)) {
      const operand = !types.has(typeof value) && operands.find((each) => isOtherTypeOf(value, each.value));
      if (operand) return [toNote(path, 'elementType', operand.value, value)];
    }
    return [];
  });
}

/** At most one note for each path and problem. */
export function nearMisses({ plan, gatherer, lacking }: Observed, sample: Sample): Note[] {
  const notes = checksOf(plan).flatMap((check, at) => {
    if (check.texts.size + check.inElemMatch.length === 0) return [];
    const seen = (records: LogRecord[]) =>
      check.hasDerived ? records.map((record) => withDerived(record, plan, gatherer)) : records;
    const records = seen(sample.first());
    const isIdle = gatherer.measures[at]?.records() === 0;
    const spellings = [...check.texts].flatMap(([path, byLowerCase]) => {
      const isPresent = !lacking.some((each) => each.path === path);
      return isPresent ? spellingsOf([...byLowerCase.values()], valuesIn(records, path), isIdle) : [];
    });
    const found = seen(spellings.flatMap((text) => sample.holding(text)));
    const suspects = missesIn(records, check).length > 0 ? [...records, ...found] : found;
    return [...suspects.flatMap((record) => caseNotes(plan, check, record)), ...typeNotes(check, records)];
  });
  // The scan itself finds the wrong types among an array's plain values.
  const untold = notes.filter(
    ({ path, problem }) => problem !== 'elementType' || !gatherer.misjudged.has(`comparable${path}`),
  );
  return [...new Map(untold.reverse().map((note) => [note.problem + note.path, note])).values()];
}
