import { expect, it } from 'vitest';
import { outcomeOf } from '../../../infra/cli/job-report.js';

it("tells a result's counts in words", () => {
  const result = { records: 0, malformed: 0, logs: 1, findings: [{}], skippedBytes: 2080, notCovered: ['a', 'b'] };
  expect(outcomeOf({ status: 'succeeded', result })).toBe(
    '0 records, 1 log, 1 finding, 2080 bytes already counted, 2 not covered',
  );
});

it('spells the option that a failed job asks for as a flag', () => {
  expect(outcomeOf({ status: 'failed', error: 'It is ambiguous. Set dateOrder to dmy' })).toContain('Set --date-order');
});
