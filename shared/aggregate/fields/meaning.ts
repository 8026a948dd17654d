import { looksLikeTime } from '../../logs/detect/time/fields.js';
import type { Layout } from '../../logs/types.js';
import { lastWordsOf, unitOfName, wordsOf } from './names.js';
import type { Field } from './schemas.js';
import type { Shape } from './shapes.js';
import { commonest, type FieldTally, type Tally } from './tally.js';

/** A field as it is shown, with all that was seen of it. */
export type Known = Field & { tally: FieldTally };

export const MAX_LISTED_FIELDS = 1000;
const EXAMPLES = 3;
const NEARLY_ALL = 0.9;

const STATUS_NAME = /\bstatus( ?code)?$|^code$|\b(result|response|http) ?code$|^response$/;
const LEVEL_NAME = /(level|lvl|severity|levelname)( text| name)?$|^l$/;
const LEVEL =
  /^(tra?c|de?bu?g|ve?rb|inf|not|wa?rn|err|eror|fa?ta?l|fail|cri?t|severe|emerg|alert|d?panic|fine|log$|[vdiwefc]$)/i;
const DURATION_NAME =
  /\b(duration|latency|elapsed|took|time ?taken|rtt|ttfb)\b|\b(response|request|total|processing|exec|execution|query|run|service) ?time$/;
const SIZE_NAME = /\b(size|heap|mem|memory|rss)$/;
const ID_NAME = /\b(id|uid|pid|tid|(src|dst|s|c)?port|v|thread|line|lineno|number|seq|code|facility|protocol|context)$/;
/** A number this large with a name such as `start` or `created_ms` is a time since 1970. */
const MIN_EPOCH = 1e9;

export const countOf = ({ shapes }: FieldTally, ...wanted: Shape[]): number =>
  wanted.reduce((sum, shape) => sum + (shapes[shape] ?? 0), 0);

/** The share of a field's values that have one of the shapes, leaving out nulls and blanks. */
export const shareOf = (field: FieldTally, ...wanted: Shape[]): number =>
  countOf(field, ...wanted) / (field.count - countOf(field, 'null', 'blank') || 1);

function typeOf(field: FieldTally): Field['type'] {
  const shapes = Object.keys(field.shapes).filter((shape) => shape !== 'null');
  const types = new Set(shapes.map((shape) => (['number', 'boolean', 'array'].includes(shape) ? shape : 'string')));
  return (types.size > 1 ? 'mixed' : ([...types][0] ?? 'null')) as Field['type'];
}

function shareOfValues({ values }: FieldTally, test: (value: unknown) => boolean): number {
  let [passed, all] = [0, 0];
  for (const [value, count] of values) {
    if (value === null || value === '') continue;
    all += count;
    if (test(value)) passed += count;
  }
  return passed / (all || 1);
}

/** nginx's `$request_time` is often added to the end of the combined format, where it has no name. */
const isUnnamedSeconds = (path: string, field: FieldTally, { format }: Layout) =>
  format === 'access' && /^extra\d+$/.test(path) && field.hasFractions && field.min >= 0;

function meaningOfNumber(path: string, field: FieldTally, layout: Layout): Field['looksLike'] {
  const words = lastWordsOf(path);
  const unit = unitOfName(path);
  const statusShare = field.statuses / countOf(field, 'number', 'numeral');
  // A proxy logs 0 or -1 for a request that got no answer.
  if (STATUS_NAME.test(words) && statusShare >= 0.5 && field.max < 1000) return 'status';
  if (LEVEL_NAME.test(words) && !field.hasFractions && field.min >= 0 && field.max <= 60) return 'level';
  if (unit === 'bytes' || SIZE_NAME.test(words)) return 'size';
  if (field.min >= MIN_EPOCH && /time|stamp|date|created|\b(start|end|ts|at)\b/.test(words)) {
    if (!DURATION_NAME.test(words) && looksLikeTime(field.min)) return 'time';
  }
  if (ID_NAME.test(words)) return 'id';
  if (unit || DURATION_NAME.test(words) || isUnnamedSeconds(path, field, layout)) return 'duration';
  return countOf(field, 'numeral') > 0 ? 'number' : undefined;
}

const isTimeOfDay = (value: unknown) => /^\d\d?:\d\d:\d\d$/.test(String(value));

function meaningOf(path: string, field: FieldTally, layout: Layout): Field['looksLike'] {
  const isMostly = (...shapes: Shape[]) => shareOf(field, ...shapes) >= NEARLY_ALL;
  const isTime = () => shareOfValues(field, looksLikeTime) >= NEARLY_ALL;
  if (layout.time.join?.includes(path)) return 'time';
  if (layout.time.fields.includes(path) && (isTime() || path === layout.time.fields[0])) return 'time';
  // A version can pass for a number, a date or an address.
  if (/\b(version|schema)$/.test(lastWordsOf(path))) return undefined;
  if (isMostly('number', 'numeral')) return meaningOfNumber(path, field, layout);
  // 500M could be minutes or megabytes, and a bare 0 is either.
  if (isMostly('size', 'duration', 'number', 'numeral')) {
    if (countOf(field, 'size') > 0 || SIZE_NAME.test(lastWordsOf(path))) return 'size';
    if (DURATION_NAME.test(lastWordsOf(path)) || shareOfValues(field, isTimeOfDay) < NEARLY_ALL) return 'duration';
  }
  for (const shape of ['json', 'address', 'id'] as const) if (isMostly(shape)) return shape;
  // A scanner's probes and `OPTIONS *` stand among a server's paths.
  if (field.routes && shareOf(field, 'path') >= 0.7 && !/\b(file|dir|referr?er)\b/.test(wordsOf(path))) return 'path';
  const isLevel = (value: unknown) => typeof value === 'string' && LEVEL.test(value);
  if (LEVEL_NAME.test(lastWordsOf(path)) && shareOfValues(field, isLevel) >= 0.5) return 'level';
  return isMostly('text') && isTime() ? 'time' : undefined;
}

function examplesOf(field: FieldTally): unknown[] {
  const isEmpty = (value: unknown) => Number(value === null || value === '');
  return [...field.values]
    .sort(([a, countOfA], [b, countOfB]) => isEmpty(a) - isEmpty(b) || countOfB - countOfA)
    .slice(0, EXAMPLES)
    .map(([value]) => value);
}

/** Rounded, but never to none or all unless it is. */
function rounded(share: number): number {
  return share < 1 ? Math.min(Number(share.toPrecision(4)), 0.9999) : 1;
}

/** `weight` is the number of records that the whole tally stands for. */
function describeField(path: string, field: FieldTally, weight: number, layout: Layout): Known {
  const looksLike = meaningOf(path, field, layout);
  const isNumeric = shareOf(field, 'number', 'numeral') >= NEARLY_ALL && field.min <= field.max;
  const isQuantity = isNumeric && (looksLike === 'duration' || looksLike === 'size');
  const unit = isQuantity && (isUnnamedSeconds(path, field, layout) ? 's' : unitOfName(path));
  return {
    path,
    type: typeOf(field),
    present: rounded(field.count / weight),
    examples: examplesOf(field),
    ...(looksLike && { looksLike }),
    ...(unit && { unit }),
    ...(!field.hasMoreValues && { distinct: field.values.size }),
    ...(isNumeric && { min: field.min, max: field.max }),
    ...(field.inside && { inside: field.inside }),
    tally: field,
  };
}

export const describeFields = ({ fields, weight }: Tally, layout: Layout): Known[] =>
  [...commonest(fields, MAX_LISTED_FIELDS)].map(([path, field]) => describeField(path, field, weight, layout));
