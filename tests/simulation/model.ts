// What a scenario must end in, worked out one message at a time with plain objects. It shares no code with the engine.
import { eventTimeOutcome } from './event-time-model.js';
import { NEVER, onBroadcast, onTimer, receive, sumOfAmounts } from './handlers.js';

export function expectedOutcome(scenario) {
  const model = new Model(scenario);
  const replies = scenario.operations.map(({ kind, node, key, token }) => {
    if (kind === 'broadcast') return model.broadcast(node, `host ${token.id}`);
    if (kind === 'push') return model.deliver(0, key, { ...token, key }, NaN);
    return model.deliver(node, key, { ...token, isFromHost: true }, NaN, kind === 'ask');
  });
  for (const record of scenario.splits.flat()) model.deliver(0, record.key, record, record.time);
  while (model.mail.length > 0) model.deliver(...model.mail.shift());
  model.fireTimers();
  const { lines, ...times } = eventTimeOutcome(scenario);
  return { ...model.outcome(lines), ...times, replies };
}

class Model {
  lines = [];
  perThread = [];
  mail = [];
  /** By id: the dead letter that each would be, had no one asked. */
  failedAsks = new Map();

  constructor(scenario) {
    this.scenario = scenario;
    this.rows = scenario.nodes.map(() => new Map());
    this.rules = scenario.nodes.map(() => new Map());
  }

  deliver(node, key, message, timestamp, isAsk = false) {
    const result = this.turn(node, key, timestamp, (ctx) => receive(this.scenario, node, (to) => to, message, ctx));
    if (result instanceof Error) {
      const letter = `${message.id} failed in node-${node}/${key}: ${result.code}`;
      if (isAsk) this.failedAsks.set(message.id, letter);
      else this.lines.push(letter);
    }
    return result;
  }

  broadcast(node, id) {
    onBroadcast(id, { state: { rules: mapHandle(this.rules[node]) } });
  }

  fireTimers() {
    for (const [node, rows] of this.rows.entries()) {
      for (const [key, { timers }] of rows) {
        for (const timer of timers.values()) {
          if (timer.timestamp !== NEVER) this.turn(node, key, NaN, (ctx) => onTimer(this.scenario, timer, ctx));
        }
      }
    }
  }

  /** Takes out what was put into entries in place and cannot be stored, and says where that was. */
  dropSpoiled() {
    const places = [];
    for (const [node, rows] of this.rows.entries()) {
      for (const [key, { open }] of rows) {
        for (const [id, entry] of open) {
          if (!isStorable(entry)) places.push(`node-${node}/${key} state.open.get("${id}").callback`);
          delete entry.callback;
        }
      }
    }
    return places.sort();
  }

  outcome(moreLines) {
    const view = ({ timers: _timers, total, ...row }) => ({ ...row, total: total && sumOfAmounts.getResult(total) });
    const rows = this.rows.map((byKey) => [...byKey.values()]);
    return {
      lines: [...this.lines, ...moreLines],
      failedAsks: this.failedAsks,
      spoiled: this.dropSpoiled(),
      state: this.rows.map((byKey) => new Map([...byKey].map(([key, row]) => [key, view(row)]))),
      timers: rows.map((all) => all.filter(({ timers }) => timers.has(`processing ${NEVER} never`)).length),
      perThread: this.perThread.sort(),
      rules: this.rules.map((rules) => [rules.get('fromHost'), rules.get('fromThreads')]),
    };
  }

  /** Works on a copy of the row, which replaces the row only if the handler returns and has written nothing bad. */
  turn(node, key, timestamp, handler) {
    const row = copyOf(this.rows[node].get(key));
    const written = [];
    const noted = (value) => (written.push(value), value);
    const effects = [];
    const later =
      (effect) =>
      (...args) =>
        void effects.push(() => effect(...args));
    const { maxLength = Infinity } = this.scenario.nodes[node];
    const setTimer = (domain) => (at, tag) => row.timers.set(`${domain} ${at} ${tag}`, { domain, timestamp: at, tag });
    const ctx = {
      key,
      timestamp,
      now: 0,
      state: {
        count: { value: () => row.count, update: (count) => (row.count = count) },
        parities: { value: () => row.parities, update: (value) => (row.parities = noted(value)) },
        largest: { add: (amount) => (row.largest = Math.max(row.largest ?? 0, amount)) },
        total: { add: (input) => (row.total = sumOfAmounts.add(input, row.total ?? sumOfAmounts.createAccumulator())) },
        fromHost: {
          get: () => row.fromHost,
          add: (id) => (row.fromHost = [...row.fromHost, noted(id)].slice(-maxLength)),
        },
        open: { ...mapHandle(row.open), put: (id, entry) => row.open.set(id, { ...noted(entry) }) },
        heard: mapHandle(row.heard),
        told: mapHandle(row.told),
        rules: mapHandle(this.rules[node]),
        perThread: { add: (id) => later(() => this.perThread.push(id))(noted(id)) },
      },
      out: {
        lines: { emit: later((line) => this.lines.push(line)) },
        announcements: { emit: later((id) => this.broadcast(0, id)) },
      },
      timers: {
        registerProcessingTime: setTimer('processing'),
        registerEventTime: setTimer('event'),
        deleteProcessingTime: (at, tag) => row.timers.delete(`processing ${at} ${tag}`),
      },
      send: later((to, toKey, message) => this.mail.push([to, toKey, message, timestamp])),
    };
    let result;
    try {
      result = handler(ctx);
    } catch (error) {
      return error;
    }
    if (!written.every((value) => isStorable(value))) return Object.assign(new Error(), { code: 'unstorable' });
    this.rows[node].set(key, row);
    for (const effect of effects) effect();
    return result;
  }
}

/** It shares the objects in the row, since a throw does not undo a change in place. */
function copyOf({ open, heard, told, timers, ...rest } = {}) {
  const maps = { open: new Map(open), heard: new Map(heard), told: new Map(told), timers: new Map(timers) };
  return {
    count: 0,
    parities: { odd: 0, even: 0 },
    largest: undefined,
    total: undefined,
    fromHost: [],
    ...rest,
    ...maps,
  };
}

function isStorable(value, parents = []) {
  if (typeof value !== 'object') return typeof value !== 'function' && typeof value !== 'symbol';
  if (parents.includes(value) || ![Object, Array].includes(value.constructor)) return false;
  return Object.values(value).every((part) => isStorable(part, [...parents, value]));
}

function mapHandle(map) {
  return { get: (key) => map.get(key), put: (key, value) => map.set(key, value), remove: (key) => map.delete(key) };
}
