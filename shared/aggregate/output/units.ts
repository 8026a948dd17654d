import { type Unit, unitOfName } from '../fields/names.js';
import { type Statistic, takesNumbers } from '../statistics.js';

/** A share runs from 0 to 1. */
export type StatisticUnit = Unit | 'share';

/** Undefined unless the rule or a name says so. `all` are the rule's statistics, which a formula refers to. */
export function unitOf(statistic: Statistic, all: Statistic[]): StatisticUnit | undefined {
  const { name, field, formula, unit } = statistic;
  if (formula) {
    const named = /^\s*(\w+)\s*\/\s*(\w+)\s*$/.exec(formula)?.slice(1);
    const [part, whole] = named?.map((each) => all.find((other) => other.name === each)) ?? [];
    if (whole?.kind === 'count' && part?.kind === 'count' && part.$filter && !whole.$filter) return 'share';
    return whole?.kind === 'count' && part?.kind === 'sum' ? unitOf(part, all) : undefined;
  }
  if (!takesNumbers(statistic) || !field) return undefined;
  if (unit) return unit === 'bytes' ? unit : 'ms';
  return unitOfName(field) ?? unitOfName(name);
}
