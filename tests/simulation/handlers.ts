// The handlers of the simulated apps. The engine and the model both run them. Their outcome is the same under any
// interleaving that the semantics allow, and differs if a message is lost, doubled or out of order.

export const NEVER = 8e15;

export function hashOf(text) {
  let hash = 7;
  for (let at = 0; at < text.length; at++) hash = (hash * 31 + text.charCodeAt(at)) % 1_000_003;
  return hash;
}

export const sumOfAmounts = {
  createAccumulator: () => ({ sum: 0 }),
  add: ({ amount }, accumulator) => ((accumulator.sum += amount), accumulator),
  merge: (a, b) => ({ sum: a.sum + b.sum }),
  getResult: ({ sum }) => sum,
};

/** It keeps its records and changes them, so a record that two windows share counts too often in both. */
export const keptRecords = {
  createAccumulator: () => [],
  add(record, kept) {
    kept.push(record);
    for (const each of kept) each.uses = (each.uses ?? 0) + 1;
    return kept;
  },
  merge: (a, b) => [...a, ...b],
  getResult: (kept) => `${kept.map(({ id }) => id).sort()} used ${kept.reduce((sum, { uses }) => sum + uses, 0)}`,
};

class Unregistered {}

/** Each writes what cannot be stored. The turn fails only when it ends. */
const POISONS = {
  function: ({ open }, id) => open.put(id, { deep: [{ callback() {} }] }),
  instance: ({ fromHost }) => fromHost.add({ made: new Unregistered() }),
  cycle({ parities }) {
    const value = { ...parities.value() };
    parities.update(Object.assign(value, { itself: value }));
  },
  afterwards({ perThread }) {
    const item = {};
    perThread.add(item);
    item.symbol = Symbol();
  },
};

/** `nodeAt` gives the recipient for a node's number. */
export function receive({ has, keys, nodes }, self, nodeAt, message, ctx) {
  const { key, state, out, timers } = ctx;
  const { id, amount, hops, padding, poison, sender, sequence } = message;
  const hash = hashOf(id);

  state.count.update(state.count.value() + 1);
  state.largest.add(amount);
  const entry = { padding };
  state.open.put(id, entry);
  if (has.badValues) state.open.put(`twin of ${id}`, entry);
  state.perThread.add(id);
  out.lines.emit(`${id} reached ${self}/${key}`);
  timers.registerProcessingTime(ctx.now + (hash % 3000) - 500, id);
  if (hash % 13 === 0 && sender === undefined) throw new Error(`${id} is refused`);
  if (poison) return void POISONS[poison](state, id);

  state.total.add(message);
  state.parities.value()[hash % 2 ? 'odd' : 'even']++;
  if (hash % 3 === 0) timers.registerEventTime(Number.isNaN(ctx.timestamp) ? amount : ctx.timestamp + 40, id);
  if (hash % 7 === 0) out.announcements.emit(id);
  if (sender !== undefined) {
    if (sequence !== (state.heard.get(sender) ?? 0) + 1) out.lines.emit(`${id} came out of order`);
    state.heard.put(sender, sequence);
  }
  if (message.isFromHost) {
    state.fromHost.add(id);
    if (hash % 2) timers.registerProcessingTime(NEVER, 'never');
    else timers.deleteProcessingTime(NEVER, 'never');
    // A mailbox lets broadcasts overtake.
    if (!nodes[self].isAsync) out.lines.emit(`${id} saw ${state.rules.get('fromHost') ?? 0} broadcasts`);
  }

  for (let branch = 0; hops > 0 && branch < nodes[self].fanOut; branch++) {
    const node = (hash + branch) % nodes.length;
    const to = keys[(hash + 5 * branch) % keys.length];
    const next = (state.told.get(`${node}/${to}`) ?? 0) + 1;
    state.told.put(`${node}/${to}`, next);
    const forwarded = { id: `${id}.${branch}`, amount: amount + 1, hops: hops - 1, padding: padding.slice(0, 700) };
    ctx.send(nodeAt(node), to, { ...forwarded, sender: `${self}/${key}`, sequence: next });
  }
  return message.isFromHost ? state.fromHost.get().join() : undefined;
}

export function onTimer({ has }, { domain, tag }, { key, state, out }) {
  out.lines.emit(`${domain} timer ${tag} fired for ${key}`);
  if (domain !== 'processing') return;
  if (hashOf(tag) % 4 !== 0) state.open.remove(tag);
  // Spoils the entry in place. The callback must go, the mark must stay, and the twin must get neither.
  else if (has.badValues) Object.assign(state.open.get(tag), { hasFired: true, callback() {} });
}

/** `order` depends on the order of broadcasts, so it is compared between threads and not with the model. */
export function onBroadcast(id, { state }) {
  const counter = id.startsWith('host') ? 'fromHost' : 'fromThreads';
  state.rules.put(counter, (state.rules.get(counter) ?? 0) + 1);
  state.rules.put('order', hashOf(`${state.rules.get('order')} ${id}`));
}
