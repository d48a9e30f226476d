/** The calls with which a running system is mended: those that change a key from outside, and those for dead letters. */
import type { ActorSpec } from '../../actors/actor.js';
import { KeyloomError, show } from '../../actors/checks/errors.js';
import { badOption, checkName, checkObject, checkOptions } from '../../actors/checks/options.js';
import { addressOf, BuiltIn } from '../../actors/commands.js';
import { type Key, keyText } from '../../actors/keys.js';
import type { DeadLetter, FullLetter } from '../../actors/output.js';
import { isKeyed } from '../../actors/state/descriptors.js';
import { discardRecord, redeliver } from './letters/redelivery.js';
import type { Port } from './mail/port.js';
import type { Supervisor } from './supervision/supervisor.js';

export class Operator {
  /** `entrance` throws if the system takes no more mail. */
  constructor(
    private readonly supervisor: Supervisor,
    private readonly entrance: () => Port,
  ) {}

  async setState(of: unknown, key: unknown, state: unknown): Promise<void> {
    const { graph } = this.supervisor;
    const actor = graph.actorIndex('setState', of);
    await this.run(actor, BuiltIn.setState, key, checkStates(graph.actors.all[actor], state));
  }

  async delete(of: unknown, key: unknown): Promise<void> {
    await this.run(this.supervisor.graph.actorIndex('delete', of), BuiltIn.delete, key, undefined);
  }

  deadLetters(filter: { from?: string; key?: Key }): AsyncIterable<DeadLetter> {
    checkOptions('deadLetters', filter, ['from', 'key']);
    const from = filter.from === undefined ? undefined : checkName('from of deadLetters', filter.from);
    const key = filter.key === undefined ? undefined : keyText(filter.key);
    const { supervisor } = this;
    return (async function* () {
      if (supervisor.endedBy) throw supervisor.endedBy;
      yield* supervisor.runs.letters.list(from, key);
    })();
  }

  retryDeadLetter(id: string): Promise<boolean> {
    return this.takeOut(id, redeliver);
  }

  discardDeadLetter(id: string): Promise<boolean> {
    return this.takeOut(id, discardRecord);
  }

  private run(actor: number, name: BuiltIn, key: unknown, message: unknown): Promise<unknown> {
    const { graph, runs, settings, history } = this.supervisor;
    const address = addressOf(actor, graph.commands[actor].numberOf(name));
    const port = this.entrance();
    // Records that were pushed before must not come after.
    port.participant.sendParts();
    const reply = runs.calls.ask(port, address, key, message, settings.dir !== undefined);
    history.isAddressed[actor] = 1;
    return reply;
  }

  /** No cut can come between `use` and the removal, so a checkpoint holds both or neither. */
  private async takeOut(id: string, use: (letter: FullLetter, port: Port) => void): Promise<boolean> {
    const { supervisor } = this;
    const { letters, calls } = supervisor.runs;
    const isDurable = supervisor.settings.dir !== undefined;
    checkName('The id of a dead letter', id);
    let port = this.entrance();
    // A recovery would run the failed turn of a letter again that no checkpoint holds, on top of the retry.
    while (isDurable && (letters.find(id)?.madeIn ?? -Infinity) >= supervisor.run.safeEpoch) {
      await calls.durable(port);
      port = this.entrance();
    }
    const letter = letters.find(id);
    if (!letter) return false;
    use(letters.open(letter), port);
    letters.takeOut(letter, port.mesh.cutSignal.epoch);
    port.wake();
    if (isDurable) await calls.durable(port);
    return true;
  }
}

/** The turn checks the values themselves. */
function checkStates(actor: ActorSpec, given: unknown): object {
  checkObject('The state given to setState', given);
  // Its entries are no fields, so the call would set nothing.
  if (Symbol.iterator in given || given instanceof Promise) {
    throw new KeyloomError(
      'BAD_OPTION',
      'setState takes an object with a field for each state, and was given a collection or a promise. Write { name: value }.',
    );
  }
  const states = actor.windowing ? [] : actor.states.filter(({ stateKind }) => isKeyed(stateKind));
  for (const [name, value] of Object.entries(given)) {
    const kind = states.find((state) => state.name === name)?.stateKind;
    const what = `State ${show(name)} given to setState`;
    if (!kind) {
      const known = states.map((state) => state.name).join(', ') || 'none';
      throw new KeyloomError(
        'BAD_OPTION',
        `Actor ${show(actor.name)} has no keyed state ${show(name)} to set. It has: ${known}.`,
      );
    }
    if (value === undefined) continue;
    if (kind === 'list' && !Array.isArray(value)) throw badOption(what, 'an array', value);
    if (kind === 'map' && !(value instanceof Map)) throw badOption(what, 'a Map', value);
    if (kind === 'aggregating')
      throw badOption(what, 'undefined, since no accumulator can be made from a result', value);
  }
  return given;
}
