/** The counters and gauges of one actor on one thread. They are not state: no turn is undone in them, and none is stored. */
import type { UserMetrics } from '../../../actors/context.js';
import { KeyloomError, show } from '../../../actors/checks/errors.js';
import { badOption, checkName } from '../../../actors/checks/options.js';

/** Names made from keys would otherwise grow without bound. */
const MAX_METRICS = 1000;

interface Metric {
  readonly kind: 'counter' | 'gauge';
  value: number;
  readonly handle: { inc(by?: number): void; set(value: number): void };
}

export class ActorMetrics {
  readonly handles: UserMetrics = {
    counter: (name) => this.metric('counter', name).handle,
    gauge: (name) => this.metric('gauge', name).handle,
  };
  private readonly metrics = new Map<string, Metric>();

  valuesOf(kind: Metric['kind']): [string, number][] {
    return [...this.metrics].filter(([, metric]) => metric.kind === kind).map(([name, { value }]) => [name, value]);
  }

  private metric(kind: Metric['kind'], name: string): Metric {
    const metric = this.metrics.get(name) ?? this.create(kind, name);
    if (metric.kind === kind) return metric;
    throw new KeyloomError(
      'DUPLICATE_NAME',
      `Metric ${show(name)} is a ${metric.kind} already. Give the ${kind} another name.`,
    );
  }

  private create(kind: Metric['kind'], name: string): Metric {
    checkName('The name of a metric', name);
    if (this.metrics.size === MAX_METRICS) {
      throw new KeyloomError(
        'LIMIT_EXCEEDED',
        'An actor may have at most 1,000 metrics. Keep figures per key in state.',
      );
    }
    const checked = (value: number): number => {
      if (Number.isFinite(value)) return value;
      throw badOption(`The value for ${kind} ${show(name)}`, 'a finite number', value);
    };
    const growth = (by: number): number => {
      if (checked(by) >= 0) return by;
      throw badOption(`The step of counter ${show(name)}`, '0 or more, since only a gauge may go down', by);
    };
    const metric: Metric = {
      kind,
      value: 0,
      handle: {
        inc: (by = 1) => void (metric.value += growth(by)),
        set: (value) => void (metric.value = checked(value)),
      },
    };
    this.metrics.set(name, metric);
    return metric;
  }
}
