// Nobody reads the results of the jobs that a source or a stream starts, so each keeps the latest problem of each kind.
import type { Summary } from '../types.js';

export type Problems = Record<string, { text: string; atMs: number }>;

/** Takes a text for each kind. One that is false or missing is no problem. */
export const toProblems = (texts: Record<string, string | false | undefined>): Problems =>
  Object.fromEntries(
    Object.entries(texts).flatMap(([kind, text]) => (text ? [[kind, { text, atMs: Date.now() }]] : [])),
  );

/** The first line that was left out for each reason, and the first rule that failed. */
export function faultsIn({ samples, ruleErrors }: Summary): Record<string, string | undefined> {
  const [[malformed], [untimed], [fault]] = [samples.malformed, samples.untimed, ruleErrors];
  return {
    malformed: malformed && `A line is malformed (${malformed.reason}): ${malformed.text}`,
    untimed: untimed && `A record has no time (${untimed.reason}): ${untimed.text}`,
    rule: fault && `Rule "${fault.rule}" failed: ${fault.message}`,
  };
}

export const problemsWithin = (problems: Problems, ms: number): Problems =>
  Object.fromEntries(Object.entries(problems).filter(([, { atMs }]) => atMs > Date.now() - ms));

/** Each starts with its time. */
export const problemWarnings = (problems: Problems): string[] =>
  Object.values(problems).map(({ text, atMs }) => `${new Date(atMs).toISOString()} ${text}`);
