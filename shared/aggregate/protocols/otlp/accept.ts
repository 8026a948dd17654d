import { z } from 'zod';
import type { Services } from '../../../app/services.js';
import { builtFile } from '../../../base/built.js';
import { createGate } from '../../../base/concurrency.js';
import { digest } from '../../../base/digest.js';
import { ConflictError } from '../../../base/errors.js';
import { nameSchema } from '../../../base/validate.js';
import { recordsLayout } from '../../../logs/detect/layout.js';
import { createWorkerPool } from '../../../threads/worker-pool.js';
import { keepBatch } from '../../job/streams/accept.js';
import { uncompress } from '../../job/streams/batch.js';
import { streamQuerySchema } from '../../schemas.js';
import { TIME_FIELD } from './batches.js';
import type { DecodeApi } from './decode-worker.js';
import type { Encoding, PartialSuccess } from './messages.js';
import { createTwins, sendsTwins } from './twins.js';

/** Uncompressed. It is what the OTLP specification recommends. */
export const MAX_EXPORT_BYTES = 20 * 1024 * 1024;
const EXPORTS_AT_ONCE = 8;

export const otlpQuerySchema = z.strictObject({
  stream: nameSchema.optional(),
  rules: streamQuerySchema.shape.rules,
});

/** A small body can inflate to the largest export, so only so many are open at once. */
const createExportGate = () => createGate(EXPORTS_AT_ONCE);

/** A large export takes a second to decode, which would hold up every other request. */
const createDecoders = ({ settings }: Services) =>
  createWorkerPool<DecodeApi>({
    file: builtFile('shared/aggregate/protocols/otlp/decode-worker.js'),
    size: settings.threads,
  });

const REPEATED =
  'The export has the same bytes as an earlier one, so it is taken for a retry and not counted again. If its records are new, give each an attribute that differs, such as log.record.uid.';

/** Only the sender can know whether it was a retry, so it is told. */
const asRepeat = (partial: PartialSuccess | undefined): PartialSuccess => ({
  rejectedLogRecords: partial?.rejectedLogRecords ?? 0,
  errorMessage: partial ? `${REPEATED} ${partial.errorMessage}` : REPEATED,
});

export interface SentExport {
  encoding: Encoding;
  body: Buffer;
  userAgent?: string | null;
}

/**
 * Adds an export's records to a stream. An export has no id, but a retry has the same bytes, so their digest serves as one.
 * After a failure halfway, the retry adds the batches that are missing.
 */
export function acceptExport(
  services: Services,
  { stream = 'otlp', rules }: z.output<typeof otlpQuerySchema>,
  { encoding, body, userAgent }: SentExport,
): Promise<PartialSuccess | undefined> {
  async function keep(twin: number): Promise<PartialSuccess | undefined> {
    const plain = await uncompress(body, MAX_EXPORT_BYTES);
    const decoded = await services.use(createDecoders).call('decode', [encoding.contentType, plain]);
    // Two pipelines may send one export to different rules.
    const exportId = digest(`${digest(plain)} ${rules ?? ''}`);
    const options = { timeField: TIME_FIELD };
    let repeats = 0;
    for (const [index, lines] of decoded.batches.entries()) {
      const query = { id: `otlp-${exportId}-${decoded.records === 1 ? twin : index}`, rules, ...options };
      try {
        const { isRepeat } = await keepBatch(services, stream, query, Buffer.from(lines), recordsLayout(options));
        if (isRepeat) repeats++;
      } catch (error) {
        // A retry differs from the batch that holds its id only in the time of arrival given to records without one.
        if (!(error instanceof ConflictError)) throw error;
        repeats++;
      }
    }
    return repeats > 0 && repeats === decoded.batches.length ? asRepeat(decoded.partial) : decoded.partial;
  }
  const inTurn = (twin: number) => services.use(createExportGate)(() => keep(twin));
  return sendsTwins(userAgent) ? services.use(createTwins)(`${stream} ${rules}`, body, inTurn) : inTurn(0);
}
