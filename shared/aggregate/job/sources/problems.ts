import type { Services } from '../../../app/services.js';
import { DAY_MS, MINUTE_MS } from '../../../base/time.js';
import { type DocumentType, documents } from '../../../store/documents.js';
import { clip } from '../../engine/summary.js';
import { fieldWarnings } from '../../warnings/wording.js';
import { faultsIn, type Problems, problemsWithin, problemWarnings, toProblems } from '../problems.js';
import { overflowWarning, RETENTION_WARNING } from '../result.js';
import type { ScanReport } from '../scan-report.js';

/** Long enough to be seen by someone who looks once a week. */
const SHOWN_MS = 7 * DAY_MS;
/** Many blobs have the same fault, and their jobs must not all write one document. */
const REPEAT_MS = 10 * MINUTE_MS;
const MAX_TEXT_BYTES = 2000;

const problemsType: DocumentType<Problems> = { name: 'source-problems', formatVersion: 1 };

type Notes = Record<string, string | undefined>;

export interface SourceProblems {
  /** `notes` are what else the job has to say about the blob, by kind. */
  note(source: string, blob: string, report: ScanReport, notes: Notes): Promise<void>;
  warnings(source: string): Promise<string[]>;
  clear(source: string): Promise<void>;
}

function problemsOf({ summary, expired, overflowing = [] }: ScanReport, notes: Notes): Problems {
  const { fields } = summary;
  // A rule that matched nothing may be meant for another source.
  const ofMatching = fields && { ...fields, notes: fields.notes.filter(({ rule }) => !fields.idle.includes(rule)) };
  return toProblems({
    ...faultsIn(summary),
    ...notes,
    // A source takes no `day`.
    assumption: notes.assumption?.replace('. If that is wrong, set day', ''),
    field: fieldWarnings(ofMatching)[0],
    overflow: overflowing[0] && overflowWarning(overflowing[0]),
    expired: expired > 0 && RETENTION_WARNING,
  });
}

/** What went wrong in the jobs of a source that succeeded. A job with no problem costs nothing here. */
export function createSourceProblems(services: Services): SourceProblems {
  const stored = documents(services.store, problemsType);
  return {
    async note(source, blob, report, notes) {
      const found = problemsOf(report, notes);
      if (Object.keys(found).length === 0) return;
      for (const problem of Object.values(found)) problem.text = clip(`${blob}: ${problem.text}`, MAX_TEXT_BYTES);
      await stored.update({ id: source }, (old = {}) => {
        const fresh = problemsWithin(old, REPEAT_MS);
        return Object.keys(found).every((kind) => kind in fresh) ? undefined : { ...old, ...found };
      });
    },
    warnings: async (source) =>
      problemWarnings(problemsWithin((await stored.get({ id: source }))?.value ?? {}, SHOWN_MS)),
    clear: async (source) => void (await stored.delete({ id: source })),
  };
}
