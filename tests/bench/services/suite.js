// What commands, asks and steps cost, each beside the same work without them.
//
// - command: the tally of 100,000 keys. `receive` has it in receive, and `command` in the second of two commands.
// - ctx-ask: the host sends to 1,000 keys of an async actor in turn, and is timed until all is handled. In `plain` each
//   turn adds to its own state. In `asking` it first asks a key of a synchronous actor, so there are twice the turns.
// - step: 1,000 callers with a key each ask again as soon as they have their durable reply. In `durable` the turn adds
//   to its state. In `stepping` it first makes a step that returns at once. That waits for one checkpoint and the reply
//   for the next, so 0.5 is the most that the ratio can be while the disk is the limit. The actor's `concurrency` is
//   1,000, since a turn that waits for a step counts toward it.
export default [
  {
    name: 'command',
    title: 'The tally in a command, beside receive',
    contestants: {
      receive: { file: '../tally/keyloom.js', args: { keys: 100_000 } },
      command: { file: 'command.js', args: { keys: 100_000 } },
    },
    units: { rate: 'M events/s' },
    targets: [{ of: 'command.rate', over: 'receive.rate', atLeast: 0.9 }],
  },
  {
    name: 'ctx-ask',
    title: 'Async turns that each make one ask, 1,000 keys at once',
    contestants: {
      plain: { file: 'sending.js', args: { command: 'add', keys: 1000, turnsEach: 300 } },
      asking: { file: 'sending.js', args: { command: 'ask', keys: 1000, turnsEach: 300 } },
    },
    units: { rate: 'a second' },
    targets: [{ of: 'asking.rate', over: 'plain.rate', atLeast: 0.3 }],
  },
  {
    name: 'step',
    title: 'Durable asks whose turns each make one step, 1,000 keys at once',
    contestants: {
      durable: { file: 'asking.js', args: { command: 'add', callers: 1000, callsEach: 100 } },
      stepping: { file: 'asking.js', args: { command: 'step', callers: 1000, callsEach: 100 } },
    },
    units: { rate: 'a second' },
    targets: [{ of: 'stepping.rate', over: 'durable.rate', atLeast: 0.4 }],
  },
];
