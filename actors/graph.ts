/** An app, checked and numbered. The host and every thread build the same graph, so frames can name its parts by index. */
import { actorSpec, type ActorSpec, commandOf } from './actor.js';
import type { AppDefinition, Classes } from './app.js';
import { KeyloomError, show } from './checks/errors.js';
import { badOption, checkObject, checkOptions } from './checks/options.js';
import { checkRenames } from './checks/renames.js';
import { addressOf, CommandTable } from './commands.js';
import type { EventTimeStep, RouteSpec, Target } from './flow.js';
import { deadLetters, outputSpec, type OutputSpec } from './output.js';
import type { SinkSpec } from './sink.js';
import type { SourceSpec } from './source.js';

export interface RouteNode extends RouteSpec {
  readonly index: number;
  /** Tells the routes of one origin apart in checkpoints. */
  readonly id: string;
  /** The index of the actor or sink that it leads to. */
  readonly targetIndex: number;
  /** The same, with the command that it leads to. */
  readonly address: number;
  readonly eventTime: EventTimeStep | undefined;
}

export class Graph {
  readonly actors = new Roster<ActorSpec>('actor', (actor) => actor.name);
  readonly sources = new Roster<SourceSpec>('source', (source) => source.name);
  readonly sinks = new Roster<SinkSpec>('sink', (sink) => sink.name);
  /** Dead letters are at index 0. */
  readonly outputs = new Roster<OutputSpec>('output', (output) => output.id);
  readonly routes: RouteNode[] = [];
  /** By actor. */
  readonly commands: CommandTable[] = [];
  readonly classes: Classes;
  private readonly addresses = new WeakMap<object, number>();

  constructor(definition: AppDefinition) {
    checkOptions('defineApp', definition, ['actors', 'flows', 'classes']);
    const { actors = [], flows = [], classes = {} } = definition;
    if (!Array.isArray(actors)) throw badOption('actors of the app', 'an array', actors);
    if (!Array.isArray(flows)) throw badOption('flows of the app', 'an array', flows);
    checkObject('classes of the app', classes);
    this.classes = classes;
    this.outputs.add(deadLetters as OutputSpec);
    for (const actor of actors) this.addActor(actorSpec('The list of actors', actor));
    for (const route of flows) this.addRoute(route as RouteSpec);
    this.refuseCycles();
    checkRenames(
      'actors of the app',
      this.actors.all.map(({ definition }) => definition),
    );
  }

  actorIndex(where: string, actor: unknown): number {
    const { name } = actorSpec(where, actor);
    const index = this.actors.indexOf(name);
    if (index >= 0) return index;
    throw new KeyloomError(
      'UNKNOWN_ACTOR',
      `${where} was given actor ${show(name)}, which the app does not list. Add it to actors in defineApp.`,
    );
  }

  /** Where messages for an actor or a command go. */
  addressOf(where: string, recipient: unknown): number {
    const known = this.addresses.get(recipient as object);
    if (known !== undefined) return known;
    const actor = this.actorIndex(where, recipient);
    const name = commandOf(where, recipient);
    const command = this.commands[actor].numberOf(name);
    if (this.commands[actor].isGone(command)) {
      throw new KeyloomError(
        'NO_HANDLER',
        `${where} was given a handler that the app's actor ${show(this.actors.all[actor].name)} lacks. Use the actor that the app lists.`,
      );
    }
    this.addresses.set(recipient as object, addressOf(actor, command));
    return addressOf(actor, command);
  }

  outputIndex(where: string, output: unknown): number {
    const { id } = outputSpec(where, output);
    const index = this.outputs.indexOf(id);
    if (index >= 0) return index;
    throw new KeyloomError(
      'UNKNOWN_OUTPUT',
      `${where} was given ${id}, whose actor the app does not list. Add it to actors in defineApp.`,
    );
  }

  routesFrom(origin: SourceSpec | OutputSpec): RouteNode[] {
    return this.routes.filter((route) => route.origin === origin || isSameOutput(route.origin, origin));
  }

  /** The routes that carry watermarks into an actor. */
  routesInto(actor: ActorSpec): RouteNode[] {
    return this.routes.filter(({ target }) => target.kind === 'keyed' && target.actor === actor);
  }

  routesOutOf(actor: ActorSpec): RouteNode[] {
    return this.routes.filter(({ origin }) => origin.kind === 'output' && origin.owner === actor);
  }

  /** Equal on two threads only if they number everything alike. */
  get outline(): string {
    return JSON.stringify({
      actors: this.actors.all.map(({ name, states }) => [name, states.map((state) => state.name)]),
      commands: this.actors.all.map(({ commands }) => Object.keys(commands)),
      outputs: this.outputs.all.map(({ id }) => id),
      sources: this.sources.all.map(({ name }) => name),
      routes: this.routes.map(({ id }) => id),
      classes: Object.keys(this.classes),
    });
  }

  private addActor(actor: ActorSpec): number {
    const index = this.actors.add(actor);
    this.commands[index] ??= new CommandTable(actor.definition);
    for (const output of [...Object.values(actor.outputs), actor.late]) this.outputs.add(output);
    return index;
  }

  private addRoute(route: RouteSpec): void {
    if (route?.kind !== 'route') {
      throw new KeyloomError(
        'BAD_FLOW',
        `Flow ${this.routes.length + 1} of the app leads nowhere. End it with keyBy(...).to(actor), broadcastTo or into.`,
      );
    }
    const { origin, target, steps } = route;
    if (origin.kind !== 'output') this.sources.add(origin);
    else if (origin.owner) this.addActor(origin.owner as ActorSpec);
    const targetIndex = target.kind === 'sink' ? this.sinks.add(target.sink) : this.addActor(target.actor);
    const command = commandIn(target);
    const twins = this.routesFrom(origin).filter(
      (other) =>
        other.target.kind === target.kind && other.targetIndex === targetIndex && commandIn(other.target) === command,
    );
    const from = origin.kind === 'output' ? origin.id : origin.name;
    const to = target.kind === 'sink' ? target.sink.name : target.actor.name;
    this.routes.push({
      ...route,
      index: this.routes.length,
      id: JSON.stringify([from, target.kind, to, twins.length, ...(command === undefined ? [] : [command])]),
      targetIndex,
      address:
        command === undefined ? targetIndex : addressOf(targetIndex, this.commands[targetIndex].numberOf(command)),
      eventTime: steps.find((step) => step.kind === 'eventTime'),
    });
  }

  private refuseCycles(): void {
    const cleared = new Set<ActorSpec>();
    const visit = (actor: ActorSpec, path: readonly ActorSpec[]): void => {
      if (cleared.has(actor)) return;
      if (path.includes(actor)) {
        const cycle = [...path.slice(path.indexOf(actor)), actor].map(({ name }) => show(name)).join(' → ');
        throw new KeyloomError(
          'FLOW_CYCLE',
          `The flows form a cycle, which no watermark could pass: ${cycle}. Replace one of them with ctx.send.`,
        );
      }
      for (const { target } of this.routesOutOf(actor)) {
        if (target.kind === 'keyed') visit(target.actor, [...path, actor]);
      }
      cleared.add(actor);
    };
    for (const actor of this.actors.all) visit(actor, []);
  }
}

function commandIn(target: Target): string | undefined {
  return target.kind === 'keyed' ? target.command : undefined;
}

function isSameOutput(a: SourceSpec | OutputSpec, b: SourceSpec | OutputSpec): boolean {
  return a.kind === 'output' && b.kind === 'output' && a.id === b.id;
}

/** Things of one kind, numbered in the order in which the app first mentions them. */
class Roster<T> {
  readonly all: T[] = [];
  private readonly indexes = new Map<string, number>();

  constructor(
    private readonly kind: string,
    private readonly nameOf: (item: T) => string,
  ) {}

  /** -1 if there is none of that name. */
  indexOf(name: string): number {
    return this.indexes.get(name) ?? -1;
  }

  add(item: T): number {
    const name = this.nameOf(item);
    const known = this.indexOf(name);
    if (known < 0) {
      this.indexes.set(name, this.all.length);
      return this.all.push(item) - 1;
    }
    if (this.all[known] === item) return known;
    throw new KeyloomError(
      'DUPLICATE_NAME',
      `The app has two ${this.kind}s named ${show(name)}. Rename one, or define it once and use it in both places.`,
    );
  }
}
