/** Checks that each name which things of one kind were stored under leads to only one of them. */
import { KeyloomError, show } from './errors.js';

/** `what` names the things, such as "states of actor "cart"". */
export function checkRenames(what: string, things: readonly { name: string; renamedFrom?: string }[]): void {
  const owners = new Map(things.map(({ name }) => [name, name]));
  for (const { name, renamedFrom } of things) {
    if (renamedFrom === undefined) continue;
    const owner = owners.get(renamedFrom);
    if (owner !== undefined) {
      const clash = owner === renamedFrom ? 'that name is still in use' : `so is ${show(owner)}`;
      throw new KeyloomError(
        'DUPLICATE_NAME',
        `Among the ${what}, ${show(name)} is renamed from ${show(renamedFrom)}, and ${clash}. ` +
          'Let each name stand for one of them. To use an old name again, first run the app with the rename, and then remove renamedFrom.',
      );
    }
    owners.set(renamedFrom, name);
  }
}
