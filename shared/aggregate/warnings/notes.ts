import { toJson } from '../../filter/values.js';

const MAX_EXAMPLE_LENGTH = 60;
/** Of JSON. Every lane of a job stores its notes at every step. */
const MAX_NOTES_BYTES = 5000;
const MAX_IDLE_BYTES = 2000;

/**
 * `absent`: no record had the path. `unfilled`: none that the rule or statistic took had a value there. `underived`: a
 * derived path never had one.
 */
const LACKS = ['absent', 'unfilled', 'underived'] as const;

/** What some values should have been, or for `unit`, should have had. */
type Unusable = 'number' | 'time' | 'duration' | 'size' | 'route' | 'json' | 'unit';

/** Why a filter gave the wrong verdict: the value's type, or a date or a quantity that was not ordered as one. */
export type Misjudgement = 'comparable' | 'dateOrder' | 'textOrder';

/** How a sampled value differs from a filter's: in its case, or in its type where `$elemMatch` compares them. */
type NearMiss = 'letterCase' | 'elementType';

/** Something that kept a rule from using a path, over a stretch of a log. */
export interface FieldNote {
  rule: string;
  path: string;
  problem: (typeof LACKS)[number] | Unusable | Misjudgement | NearMiss;
  /** The values that could not be used, or the records that were looked at in vain. For a near miss, the blocks. */
  count: number;
  /** As JSON, which may be cut short. */
  example?: string;
  /** For a near miss, the filter's value, in the same form. */
  operand?: string;
  /** A path that exists, and may be the one that was meant. */
  near?: string;
  /** The log is CSV whose columns have no names. */
  lacksHeader?: boolean;
  /** What a derived path is made from. */
  from?: string;
  /** `always` where a filter reckons with records that lack the path, and `ifMatched` where it has alternatives. */
  isOptional?: 'always' | 'ifMatched';
}

/** A stored format. To leave anything out of it can cost a warning, but never makes one untrue. */
export interface FieldNotes {
  notes: FieldNote[];
  /** The rules that matched no record. */
  idle: string[];
}

export const isLack = ({ problem }: Pick<FieldNote, 'problem'>): boolean =>
  (LACKS as readonly string[]).includes(problem);

export function toExample(value: unknown): string {
  const json = toJson(typeof value === 'string' ? value.slice(0, 2 * MAX_EXAMPLE_LENGTH) : value);
  return json.length > MAX_EXAMPLE_LENGTH
    ? `${json.slice(0, MAX_EXAMPLE_LENGTH).replace(/[\ud800-\udbff]$/, '')}...`
    : json;
}

/** Counts values, and keeps the first. */
export class Examples {
  count = 0;
  example = '';

  add(value: unknown): void {
    if (this.count++ === 0) this.example = toExample(value);
  }
}

function firstWithin<Item>(items: Item[], maxBytes: number): Item[] {
  let bytes = 0;
  return items.filter((item) => {
    bytes += Buffer.byteLength(JSON.stringify(item));
    return bytes <= maxBytes;
  });
}

const keyOf = ({ rule, path, problem }: FieldNote) => JSON.stringify([rule, path, problem]);

/** Where not all fit, the paths of rules that seem to be meant for other logs go first. Undefined if nothing is noted. */
export function bounded({ notes, idle }: FieldNotes): FieldNotes | undefined {
  const rank = (note: FieldNote) => (!isLack(note) ? 0 : note.near ? 1 : idle.includes(note.rule) ? 3 : 2);
  const ranked = notes.toSorted((a, b) => rank(a) - rank(b) || (keyOf(a) < keyOf(b) ? -1 : 1));
  const kept = firstWithin(ranked, MAX_NOTES_BYTES);
  const noted = new Set(kept.map(({ rule }) => rule));
  const names = idle.toSorted((a, b) => Number(noted.has(b)) - Number(noted.has(a)) || (a < b ? -1 : 1));
  return kept.length + names.length > 0 ? { notes: kept, idle: firstWithin(names, MAX_IDLE_BYTES) } : undefined;
}

export const NO_NOTES: FieldNotes = { notes: [], idle: [] };

/** For two stretches that both have records. Unusable values add up, but a path is lacking only if it is in both. */
export function addNotes(earlier = NO_NOTES, later = NO_NOTES): FieldNotes | undefined {
  const holdsAlone = (note: FieldNote, other: FieldNotes) =>
    !isLack(note) || (note.problem === 'unfilled' && other.idle.includes(note.rule));
  const unpaired = new Map(later.notes.map((note) => [keyOf(note), note]));
  const notes = earlier.notes.flatMap((note) => {
    const twin = unpaired.get(keyOf(note));
    unpaired.delete(keyOf(note));
    if (twin) return [{ ...twin, ...note, count: note.count + twin.count }];
    return holdsAlone(note, later) ? [note] : [];
  });
  notes.push(...[...unpaired.values()].filter((note) => holdsAlone(note, earlier)));
  return bounded({ notes, idle: earlier.idle.filter((rule) => later.idle.includes(rule)) });
}
