// How a rule's statistics are written in tables. JSON and CSV have every digit.
import { unitOfName } from '../../shared/aggregate/fields/names.js';
import { unitOf } from '../../shared/aggregate/output/units.js';
import type { Rule } from '../../shared/aggregate/rule.js';
import { statisticsOf } from '../../shared/aggregate/statistics.js';

/** Three decimals, or three digits of a smaller number. It depends on the value alone, so that all tables agree. */
export function formatFigure(value: number): string {
  return String(Number(Math.abs(value) >= 0.1 ? value.toFixed(3) : value.toPrecision(3)));
}

export const formatPlainFigure = (value: number): string =>
  String(Number.isInteger(value) ? value : Number(Math.abs(value) >= 1000 ? value.toFixed(3) : value.toPrecision(7)));

/** Pads figures on the right, so that their decimal points line up in a column that is set to the right. */
export function alignPoints(figures: string[]): string[] {
  const tails = figures.map((text) => /(\.\d+)?(e[+-]\d+)?$/.exec(text)?.[0].length ?? 0);
  const longest = tails.reduce((most, length) => Math.max(most, length), 0);
  return figures.map((text, row) => text + ' '.repeat(longest - (tails[row] ?? 0)));
}

/** By statistic, the units that its name does not already give. */
export function unitsOf(rule: Pick<Rule, 'stats' | 'derive'>): Map<string, string> {
  return new Map(
    statisticsOf(rule).flatMap((statistic, _, all) => {
      const unit = unitOf(statistic, all);
      return unit && unit !== 'share' && unit !== unitOfName(statistic.name) ? [[statistic.name, unit]] : [];
    }),
  );
}
