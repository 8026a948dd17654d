// Stores a rule's next state by compare-and-set, together with the events that follow from it, and then sends those.

import { randomUUID } from 'node:crypto';
import type { Services } from '../../../app/services.js';
import { counted } from '../../../base/counted.js';
import { MINUTE_MS } from '../../../base/time.js';
import { createTurns } from '../../../base/turns.js';
import { createRules } from '../rules.js';
import { advance, type Occasion } from './advance.js';
import { hasUnsent, SENDING_MS, sendUnsent } from './announce.js';
import { MAX_FIRING } from './round.js';
import { scheduleBy } from './schedule.js';
import { MAX_KNOWN_GROUPS, SAVE_EVERY_MS } from './silence.js';
import { type AlertState, emptyState, SILENCE, statesOf } from './state.js';

export const dueOf = (state: AlertState | undefined): number =>
  Math.min(state?.dueMs ?? Infinity, state && hasUnsent(state) ? state.savedAtMs + SENDING_MS : Infinity);

/** With more alerts than this, their values are not worth a write of their own. */
const FEW_ALERTS = 20;

/** A state without what every record changes. */
function essenceOf(state: AlertState): string {
  const { rule, progress, jobHourMs, firing, groups, leftOut, notices, covers, sender, dueMs } = state;
  return JSON.stringify([
    Object.keys(firing).length <= FEW_ALERTS && firing,
    [rule, jobHourMs, Object.keys(groups).length, leftOut, notices.length, covers.length, sender, dueMs],
    { ...progress, delays: progress?.delays.map(({ restMs }) => Math.ceil(restMs / MINUTE_MS)) },
  ]);
}

/** What a rule's caps keep it from watching. */
export function capWarnings(name: string, { leftOut, unwatched, overflowedAtMs = 0 }: AlertState): string[] {
  const warnings = Object.values(leftOut).map(
    ({ stat, threshold, count }) =>
      `Rule "${name}": ${counted(count, 'more group is', 'more groups are')} past ${JSON.stringify(stat === SILENCE ? threshold : { stat, ...threshold })}, with no alert. ` +
      `A rule's thresholds share ${MAX_FIRING} alerts at a time.`,
  );
  if (unwatched > 0) {
    warnings.push(
      `Rule "${name}": nothing notices if ${unwatched} of its groups stop. It watches ${MAX_KNOWN_GROUPS}.`,
    );
  }
  if (overflowedAtMs > Date.now() - 60 * MINUTE_MS) {
    warnings.push(`Rule "${name}": nothing notices a group that stops while others go to "(other)". Raise maxGroups.`);
  }
  return warnings;
}

const correctionWarning = (name: string) =>
  `Rule "${name}": records came after their bucket had closed, and undid an alert. If they often come this late, raise its graceMinutes.`;

/** The rule may have been edited since the caller read it, and a state must not be taken back to the old one. */
async function withCurrentRule(services: Services, occasion: Occasion): Promise<Occasion> {
  const rules = services.use(createRules);
  const [version] = await rules.load((await rules.current()).filter(({ name }) => name === occasion.name));
  if (version?.id === occasion.version?.id) return { ...occasion, version };
  return { ...occasion, version, arrival: undefined };
}

/** Gives warnings for whoever sent the records. */
async function look(services: Services, given: Occasion): Promise<string[]> {
  const { name, arrival } = given;
  const senderId = randomUUID();
  let before: AlertState | undefined;
  let hasCorrected = false;
  const state = await statesOf(services).update({ id: name }, async (old) => {
    before = old;
    const isAsSeen = old?.rule?.id === given.version?.id && old?.rule?.digest === given.version?.digest;
    const occasion = old && !isAsSeen ? await withCurrentRule(services, given) : given;
    if (!old && !occasion.version?.rule.thresholds?.length) return undefined;
    let round = await advance(services, occasion, old);
    // Whoever wrote the state may have seen newer shards, and must not be overruled from older ones.
    if (occasion.shards && round.state.notices.length > (old?.notices.length ?? 0))
      round = await advance(services, { ...occasion, shards: undefined }, old);
    const { state: next, nowMs } = round;
    hasCorrected ||= round.hasCorrected;
    if (hasUnsent(next) && (next.sender?.untilMs ?? 0) <= nowMs)
      next.sender = { id: senderId, untilMs: nowMs + SENDING_MS };
    const describe = arrival && old && nowMs < old.savedAtMs + SAVE_EVERY_MS ? essenceOf : JSON.stringify;
    return old && describe(old) === describe(next) ? undefined : { ...next, savedAtMs: nowMs };
  });
  if (!state) return [];
  const dueMs = dueOf(state);
  if (arrival && dueMs < Infinity) await scheduleBy(services, name, dueMs, dueMs < dueOf(before));
  await sendUnsent(services, name, state, senderId);

  const countLeftOut = ({ leftOut, unwatched } = emptyState()) =>
    Object.values(leftOut).reduce((sum, { count }) => sum + count, unwatched);
  if (countLeftOut(state) > countLeftOut(before))
    services.log.warn('Alerts were left out', { rule: name, groups: countLeftOut(state) });
  return [...capWarnings(name, state), ...(hasCorrected ? [correctionWarning(name)] : [])];
}

export const watchRule = (services: Services, occasion: Occasion): Promise<string[]> =>
  services.use(createTurns)(`alerts ${occasion.name}`, () => look(services, occasion));
