// The form's edits. The rule's JSON is the only state, so whatever the form cannot show stays as it was written.

import { Preparation } from '../../../../shared/aggregate/fields/preparation.js';
import type { Field } from '../../../../shared/aggregate/fields/schemas.js';
import type { RuleInput } from '../../../../shared/aggregate/rule.js';
import { isRecord } from '../../../../shared/base/is-record.js';
import { columnsOf, formatStat } from '../aggregates/columns.js';
import type { Filter } from './conditions.js';

export type Stat = RuleInput['stats']['aggregate'][number];
export type NamedStat = { name: string; stat: string; field?: string; $filter?: Filter };

/** What a field is wanted for, which decides the cast or the derivation that it needs. */
export type Purpose = 'group' | 'compare' | 'measure' | 'count';

export interface Choice {
  path: string;
  label: string;
  field: Field;
  prepare(use: Preparation): string;
}

const KEY_ORDER = ['description', 'derive', 'cast', '$filter', 'groupBy', 'maxGroups', 'aggregateByMinutes', 'stats'];

const isListOf = (value: unknown, test: (item: unknown) => boolean) => Array.isArray(value) && value.every(test);
const isText = (value: unknown) => typeof value === 'string';

/** Undefined unless the text has enough of a rule's shape for the form to show it. */
export function parseDraft(text: string): RuleInput | undefined {
  try {
    const rule = JSON.parse(text);
    const isStat = (stat: unknown) => isText(stat) || (isRecord(stat) && isText(stat.name));
    const isShaped =
      isListOf(rule.stats.aggregate, isStat) &&
      isListOf(rule.groupBy ?? [], isText) &&
      isListOf(rule.thresholds ?? [], isRecord);
    return isShaped ? rule : undefined;
  } catch {
    return undefined;
  }
}

export const isNumeric = ({ min, looksLike }: Field): boolean =>
  min !== undefined || looksLike === 'duration' || looksLike === 'size';

function waysToUse(field: Field, purpose: Purpose): Pick<Choice, 'label' | 'prepare'>[] {
  const { path: label, looksLike } = field;
  const asItIs = { label, prepare: (use: Preparation) => use.value(field) };
  const measured = { label, prepare: (use: Preparation) => use.measure(field) };
  if (purpose === 'measure') return isNumeric(field) && looksLike !== 'time' ? [measured] : [];
  if (looksLike === 'path') return [{ label: `route of ${label}`, prepare: (use) => use.route(field) }, asItIs];
  if (purpose !== 'compare' || !isNumeric(field)) return [asItIs];
  return [field.min === undefined ? measured : { label, prepare: (use) => use.number(field) }];
}

/** The log's fields that suit a purpose, each under the path that this rule would use. */
export function choicesOf(rule: RuleInput, fields: Field[], purpose: Purpose): Choice[] {
  // Both `path` and `pathname` would be the rule's `route`, so each takes its name after those before it.
  const use = new Preparation(fields, rule);
  return fields
    .filter(({ looksLike }) => looksLike !== 'time' || purpose === 'compare')
    .flatMap((field) => waysToUse(field, purpose).map((way) => ({ ...way, field, path: way.prepare(use) })));
}

/** Drops the casts and derivations that only the removed parts used. */
function pruned(rule: RuleInput): RuleInput {
  const { description: _, derive = {}, cast = {}, ...rest } = rule;
  const isNamedIn = (others: unknown, name: string) => {
    const escaped = JSON.stringify(name).slice(1, -1).replace(/\W/g, '\\$&');
    return new RegExp(`(?<!\\w)${escaped}(?!\\w)`).test(JSON.stringify(others));
  };
  const sources = Object.values(derive).map((how) => ({ ...how, as: undefined }));
  const kept = <Value>(all: Record<string, Value>, users: unknown) =>
    Object.fromEntries(Object.entries(all).filter(([name]) => isNamedIn(users, name)));
  return { ...rule, derive: kept(derive, [rest, sources]), cast: kept(cast, [rest, sources]) };
}

/** The rule with some keys changed, in a fixed order and without the empty ones. */
export function edited(rule: RuleInput, changes: Partial<RuleInput>): RuleInput {
  const next = pruned({ ...rule, ...changes });
  if (!next.groupBy?.length) next.maxGroups = undefined;
  const placeOf = (key: string) => (KEY_ORDER.includes(key) ? KEY_ORDER.indexOf(key) : KEY_ORDER.length);
  const entries = Object.entries(next)
    .filter(([, value]) => ![undefined, '""', '{}', '[]'].includes(JSON.stringify(value)))
    .sort(([a], [b]) => placeOf(a) - placeOf(b));
  return Object.fromEntries(entries) as RuleInput;
}

export const nameOf = (stat: Stat): string => (typeof stat === 'string' ? stat : stat.name);

/** Undefined for a formula, a histogram or a `$calc`. */
export function toNamed({ stats }: RuleInput, stat: Stat): NamedStat | undefined {
  if (typeof stat === 'string') return { name: stat, stat, field: stats.field };
  if (!('stat' in stat)) return undefined;
  return { ...stat, field: stat.field === undefined ? stats.field : (stat.field ?? undefined) } as NamedStat;
}

/** In the shortest form that means the same. */
export function fromNamed({ stats }: RuleInput, { name, stat, field, $filter }: NamedStat): Stat {
  if (name === stat && field === stats.field && !$filter) return stat;
  return { name, stat, ...(field !== stats.field && { field: field ?? null }), ...($filter && { $filter }) };
}

export function freeName({ stats }: RuleInput, wanted: string): string {
  let name = wanted;
  for (let count = 2; stats.aggregate.some((stat) => nameOf(stat) === name); count++) name = `${wanted}_${count}`;
  return name;
}

/** Replaces a statistic, or removes it. Its thresholds follow, and so do the formulas that name it. */
export function withStat(rule: RuleInput, index: number, stat?: Stat): Partial<RuleInput> {
  const [before, after] = [nameOf(rule.stats.aggregate[index] as Stat), stat && nameOf(stat)];
  const renamed = (other: Stat): Stat =>
    after && typeof other !== 'string' && 'formula' in other
      ? { ...other, formula: other.formula.replace(/[\w$]+/g, (word) => (word === before ? after : word)) }
      : other;
  const aggregate = rule.stats.aggregate.flatMap((other, at) => (at === index ? (stat ?? []) : renamed(other)));
  const thresholds = rule.thresholds?.flatMap((one) =>
    one.stat !== before ? one : stat ? { ...one, stat: after } : [],
  );
  return { stats: { ...rule.stats, aggregate }, thresholds };
}

/** A threshold's level is in the log's own unit, and 500 meant as milliseconds would never be reached in seconds. */
export function inItsUnit(rule: RuleInput, stat: string | undefined, level: unknown): string | undefined {
  try {
    const column = columnsOf(rule).find(({ name }) => name === stat);
    return column?.unit && typeof level === 'number' ? formatStat(column, level) : undefined;
  } catch {
    // A statistic is half written.
    return undefined;
  }
}
