/** The answer to each path. */
import { type Answer, json, plain } from './answer.js';
import { assetAt } from './assets.js';
import { healthOf } from './health.js';
import { KeyLookup } from './key-lookup.js';
import type { Observed } from './observed.js';
import { overviewOf } from './overview.js';
import { prometheusText } from './prometheus.js';
import { Recorder } from './recorder.js';

export class Routes {
  private readonly recorder: Recorder;
  private readonly lookup: KeyLookup;

  constructor(private readonly observed: Observed) {
    this.recorder = new Recorder(observed);
    this.lookup = new KeyLookup(observed);
  }

  async answer(path: string, query: URLSearchParams): Promise<Answer> {
    const { observed, recorder } = this;
    switch (path) {
      case '/metrics':
        return {
          status: 200,
          type: 'text/plain; version=0.0.4; charset=utf-8',
          body: prometheusText(await observed.status()),
        };
      case '/healthz': {
        const health = healthOf(await observed.status());
        return json(health.status === 'ok' ? 200 : 503, health);
      }
      case '/api/overview':
        return json(200, overviewOf(observed, await observed.status(), recorder));
      case '/api/state':
        return this.lookup.answer(query.get('actor'), query.get('key'));
      default:
        return (await assetAt(path)) ?? plain(404, 'There is no such page. Try /, /metrics or /healthz.');
    }
  }

  close(): void {
    this.recorder.close();
  }
}
