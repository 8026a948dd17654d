import type { Block } from '../../logs/types.js';
import { derivedNameOf } from '../derive/derivations.js';
import type { Plan } from '../engine/plan.js';
import type { CellTotals } from '../scan/cell-totals.js';
import type { Gatherer } from '../scan/gatherer.js';
import { type ExpectedPath, expectedPaths } from './expected-paths.js';
import { nearMisses } from './near-misses.js';
import { addPaths, nearestPath } from './nearest.js';
import { bounded, type Examples, type FieldNote, type FieldNotes, isLack, toExample } from './notes.js';
import { Sample } from './sample.js';

/** What the scan of a block showed of one rule. */
export interface Observed {
  name: string;
  plan: Plan;
  gatherer: Gatherer;
  /** Those of its expected paths that had no value, each with whether any record was asked for it. */
  lacking: (ExpectedPath & { isTried: boolean })[];
  /** Whether no record had its `timeField`, and the values there that are not times. */
  time: { isAbsent: boolean; unusable: Examples };
}

type Note = Omit<FieldNote, 'rule'>;

/** What a derived path is made from: the name that it leads into, or else that name's source. */
function sourceOf({ rule }: Plan, path: string): Pick<Note, 'from'> {
  const name = derivedNameOf(rule, path);
  const how = name === undefined ? undefined : rule.derive?.[name];
  return how ? { from: name === path && 'from' in how ? how.from : name } : {};
}

function unusableNotes({ plan, gatherer, time }: Observed): Note[] {
  const notes = new Map<string, Note>();
  function add(path: string, problem: Note['problem'], { count, example }: Examples): void {
    // Several statistics may have met the same values.
    if (count <= (notes.get(problem + path)?.count ?? 0)) return;
    notes.set(problem + path, { path, problem, count, example, ...sourceOf(plan, path) });
  }
  for (const [at, { unusable }] of gatherer.measures.entries()) add(plan.measures[at]?.field ?? '', 'number', unusable);
  for (const { path, problem, examples } of gatherer.misjudged.values()) add(path, problem, examples);
  for (const [at, { unusable, guessed }] of gatherer.derivers.entries()) {
    const { name, how } = plan.derivations[at] as Plan['derivations'][number];
    if ('as' in how) add(name, how.as, unusable);
    add(name, 'unit', guessed);
  }
  add(plan.rule.timeField ?? '', 'time', time.unusable);
  return [...notes.values()];
}

/** The fields and group paths that had no value in any record that was gathered. */
function unfilledNotes({ plan, gatherer }: Observed): Note[] {
  if (gatherer.isIdle) return [];
  const counts = new Map<string, number>();
  const filled = new Set<string>();
  function look(path: string | undefined, hasValue: boolean, totals: CellTotals | undefined): void {
    if (path === undefined) return;
    if (hasValue) filled.add(path);
    else counts.set(path, Math.max(counts.get(path) ?? 0, totals?.records() ?? 0));
  }
  const { measures, index } = gatherer;
  plan.measures.forEach(({ field }, at) => {
    look(field, field !== undefined && (measures[at] as CellTotals).hasValue(), measures[at]);
  });
  plan.groupBy.forEach((path, at) => {
    look(path, index.hasValue(at), measures[0]);
  });
  return [...counts]
    .filter(([path]) => !filled.has(path) && !derivedNameOf(plan.rule, path))
    .map(([path, count]) => ({ path, problem: 'unfilled', count }));
}

function lackingNotes({ plan, gatherer, lacking, time }: Observed, records: number): Note[] {
  const { timeField } = plan.rule;
  const notes = lacking.map(({ path, derivedName, isOptional, isTried }): Note => {
    const optional = isOptional && { isOptional };
    if (derivedName === undefined) return { path, problem: 'absent', count: records, ...optional };
    const at = plan.derivations.findIndex(({ name }) => name === derivedName);
    const deriver = gatherer.derivers[at];
    const isShown = deriver?.missed !== undefined && path === derivedName && !plan.derivations[at]?.expression;
    const example = isShown && { example: toExample(deriver.missed) };
    return { path, problem: 'underived', count: Number(isTried), ...sourceOf(plan, path), ...example, ...optional };
  });
  if (timeField === undefined || !time.isAbsent) return notes;
  return [...notes.filter(({ path }) => path !== timeField), { path: timeField, problem: 'absent', count: records }];
}

/** A path that the rule names already is not the one that was meant in another place of its filter. */
function withNearest(note: Note, { plan, gatherer }: Observed, logged: () => Set<string>): Note {
  if (!isLack(note) || note.count === 0) return note;
  const paths = new Set<string>();
  for (const [at, { name }] of plan.derivations.entries()) {
    if (note.problem !== 'underived' && name !== note.path) paths.add(name);
    if (note.path !== name) addPaths(paths, gatherer.derivers[at]?.object, `${name}.`);
  }
  const near = nearestPath(note.path, note.problem === 'underived' ? paths : [...logged(), ...paths]);
  const isAlternative = near && note.isOptional && expectedPaths(plan).some(({ path }) => path === near);
  return near === undefined || isAlternative ? note : { ...note, near };
}

/** What kept the rules from using their paths in a block that has records. */
export function notesOfBlock(block: Block, records: number, observations: Observed[]): FieldNotes | undefined {
  const sample = new Sample(block);
  const paths = new Set<string>();
  const logged = () => {
    if (paths.size === 0) for (const record of sample.first()) addPaths(paths, record);
    return paths;
  };
  // A rule that was stopped has not seen the whole block.
  const whole = observations.filter(({ gatherer }) => !gatherer.filter.isStopped);
  const notes = whole.flatMap((observed) =>
    [
      ...unusableNotes(observed),
      ...unfilledNotes(observed),
      ...lackingNotes(observed, records),
      ...nearMisses(observed, sample),
    ].map((note) => ({
      rule: observed.name,
      ...withNearest(note, observed, logged),
      ...(block.layout.lacksHeader && note.problem === 'absent' && { lacksHeader: true }),
    })),
  );
  return bounded({ notes, idle: whole.filter(({ gatherer }) => gatherer.isIdle).map(({ name }) => name) });
}
