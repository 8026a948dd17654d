import { z } from 'zod';
import { pollSource } from '../../shared/aggregate/job/sources/poll.js';
import { createSources } from '../../shared/aggregate/job/sources/sources.js';
import { sourceSchema, storedSourceSchema } from '../../shared/aggregate/schemas.js';
import { ignoring, nameSchema, pageQuerySchema, pageSchema } from '../../shared/base/validate.js';
import { route } from './route.js';

const params = z.object({ name: nameSchema });

route({
  name: 'putSource',
  method: 'PUT',
  path: 'sources/{name}',
  summary: 'Follow the logs under a blob prefix',
  params,
  body: ignoring(
    ['name', 'polledAt', 'waitingBlobs', 'lagSeconds', 'isListing', 'error', 'failing', 'failures', 'warnings'],
    sourceSchema,
  ),
  response: storedSourceSchema,
  async handle({ params: { name }, body, services }) {
    const warnings = await services.use(createSources).put(name, body);
    // A first page now, so that a wrong container shows in the answer and results need not wait for the timer.
    await pollSource(services, name, body, 0);
    const source = await services.use(createSources).get(name);
    return warnings.length > 0 ? { ...source, warnings: [...warnings, ...(source.warnings ?? [])] } : source;
  },
});

route({
  name: 'getSource',
  method: 'GET',
  path: 'sources/{name}',
  summary: 'Get a source, with how far behind it is and what went wrong in its blobs',
  params,
  response: storedSourceSchema,
  handle: ({ params, services }) => services.use(createSources).get(params.name),
});

route({
  name: 'deleteSource',
  method: 'DELETE',
  path: 'sources/{name}',
  summary: 'Stop following a source; what was counted stays',
  params,
  status: 204,
  handle: ({ params, services }) => services.use(createSources).delete(params.name),
});

route({
  name: 'listSources',
  method: 'GET',
  path: 'sources',
  summary: 'List the sources',
  query: pageQuerySchema,
  response: pageSchema(storedSourceSchema),
  handle: ({ query, services }) => services.use(createSources).list(query),
});
