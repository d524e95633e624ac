import type { Endpoint } from '../../lib/runtime/http/endpoint.js';
import { send, sendJson } from '../../lib/runtime/http/exchange.js';
import { serve, type HttpServer } from '../../lib/runtime/http/server.js';
import { METRICS_TYPE, renderMetrics } from '../../lib/figures/metrics/families.js';
import type { Log } from '../../lib/runtime/log.js';
import { assetRoutes } from './assets.js';
import { controlRoutes } from './controls.js';
import { LiveSource } from './live.js';
import { networkFamilies } from './metrics.js';
import type { Source } from './source.js';
import { EventStream } from './stream.js';
import { Uploads } from './uploads.js';
import { viewRoutes } from './views.js';

/** Serves the page, the API and the metrics of whichever source `current` gives. It closes no source. */
export async function serveConsole(endpoint: Endpoint, current: () => Source, log: Log): Promise<HttpServer> {
  const stream = new EventStream(current, log);
  const uploads = new Uploads();
  const ready = (): boolean => current().status().status !== 'disconnected';
  const server = await serve(
    endpoint,
    {
      ready,
      probes: {
        '/readyz/network'() {
          const source = current();
          return source instanceof LiveSource && source.networkReady;
        },
      },
      routes: {
        ...assetRoutes(),
        ...viewRoutes((query) => (query.has('recording') ? uploads.get(query.get('recording')!) : current())),
        ...controlRoutes(current),
        'GET /api/events': ({ response, query }) => stream.add(response, query),
        async 'POST /api/recordings'({ request, response, query }) {
          sendJson(response, { recording: await uploads.add(request, query.get('name') || 'recording') });
        },
        async 'GET /metrics'({ response }) {
          const source = current();
          const live = source instanceof LiveSource ? source : undefined;
          const text = await renderMetrics(
            [
              ['ready', '1 when /readyz answers 200.', [[Number(ready())]]],
              ['bus_connected', '1 while connected to NATS.', live ? [[Number(live.connected)]] : []],
              ['console_streams', 'Open event streams.', [[stream.size]]],
              ...(live ? networkFamilies(live) : []),
            ],
            live?.counters.histograms,
          );
          send(response, METRICS_TYPE, text);
        },
      },
    },
    log,
  );
  return {
    url: server.url,
    async close() {
      stream.close();
      await server.close();
      await uploads.close();
    },
  };
}
