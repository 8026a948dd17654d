import { castValue, some, toNumber } from '../../filter/values.js';
import { toBytes, toMilliseconds } from '../derive/units.js';
import type { Misjudgement } from './notes.js';
import type { Scale } from './scales.js';

const STARTS_LIKE_A_VALUE = /^\s*(?:[+-]?\.?\d|P[T\d]|true|false)/i;
const NUMBER_AND_UNIT = /^[\d.,]+\D{0,12}$/;
const MAX_LENGTH = 100;

const isNumberAsText = (value: unknown) => typeof value === 'string' && !Number.isNaN(toNumber(value));

/** What a logged value may have been meant as. */
function readingsOf(value: unknown): unknown[] {
  if (typeof value !== 'string') return [String(value), castValue(value, 'boolean')];
  if (value.length > MAX_LENGTH || !STARTS_LIKE_A_VALUE.test(value)) return [];
  const [number, truth] = [toNumber(value), castValue(value, 'boolean')];
  if (!Number.isNaN(number)) return [number, truth];
  const digits = NUMBER_AND_UNIT.test(value) ? Number.parseFloat(value.replaceAll(',', '')) : Number.NaN;
  return [truth, toMilliseconds(value), toBytes(value), digits];
}

/** The types of logged values that an operand never equals, though they may be meant as such values. */
export function rivalTypes(operand: unknown): string[] {
  if (typeof operand === 'number') return ['string'];
  if (typeof operand === 'boolean') return ['string', 'number'];
  if (typeof operand !== 'string') return [];
  if (!Number.isNaN(toNumber(operand))) return ['number'];
  return operand === 'true' || operand === 'false' ? ['boolean'] : [];
}

/** Whether a logged value may be meant as one of the operand's type, which it is not. */
export const isOtherTypeOf = (value: unknown, operand: unknown): boolean =>
  rivalTypes(operand).includes(typeof value) &&
  readingsOf(value).some((reading) => typeof reading === typeof operand && !Number.isNaN(reading));

export interface Misjudged {
  path: string;
  problem: Misjudgement;
  value: unknown;
}

/**
 * Finds the records that a filter judges wrongly for the type of a value, as `{"$gte": 500}` does "500". Only a record with
 * such a value is judged again, with the value converted, and it counts only if the verdict changes. So a filter that
 * allows for both types, or that turns the record down for another reason, is not blamed.
 */
export class Comparisons {
  /** Whether the record has a value that would pass a test if it were converted. */
  isInDoubt = false;
  /** While values are converted: those that passed only so, by path. */
  private converted: Map<string, Misjudged> | undefined = undefined;

  /** Returns whether the verdict is to be turned round. */
  private doubt(path: string, problem: Misjudgement, value: unknown): boolean {
    this.isInDoubt = true;
    return this.converted?.set(path, { path, problem, value }) !== undefined;
  }

  /** For a value of a rival type that has failed `test`. */
  retry(value: unknown, test: (value: unknown) => boolean, path: string): boolean {
    return readingsOf(value).some(test) && this.doubt(path, 'comparable', value);
  }

  /** For a bound that has a scale. `passes` is the same comparison, of two numbers. */
  order(
    verdict: boolean,
    value: unknown,
    scale: Scale,
    passes: (a: number, b: number) => boolean,
    path: string,
  ): boolean {
    const place = scale.read(value);
    if (Number.isNaN(place) || passes(place, scale.bound) === verdict) return verdict;
    return this.doubt(path, scale.problem, value) ? !verdict : verdict;
  }

  /** For a test that sift decides: its verdict, and what gives the verdict when the path is cast to a number. */
  weigh(verdict: boolean, value: unknown, ifCast: () => boolean, path: string): boolean {
    if (!some(value, isNumberAsText) || ifCast() === verdict) return verdict;
    return this.doubt(path, 'comparable', [value].flat().find(isNumberAsText) ?? value) ? !verdict : verdict;
  }

  /** The values for which any of the filters gives the wrong verdict. */
  misjudged(filters: (() => boolean)[]): Iterable<Misjudged> {
    const all = new Map<string, Misjudged>();
    for (const filter of filters) {
      try {
        this.isInDoubt = false;
        const verdict = filter();
        if (!this.isInDoubt) continue;
        this.converted = new Map();
        if (filter() !== verdict) for (const [path, value] of this.converted) all.set(path, value);
      } catch {
        // The rule's own run of this filter reports what it throws.
      } finally {
        this.converted = undefined;
        this.isInDoubt = false;
      }
    }
    return all.values();
  }
}
